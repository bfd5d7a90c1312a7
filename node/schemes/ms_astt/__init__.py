"""MS-ASTT, the single-target scheme of Hamouda's chapter 3, as published."""

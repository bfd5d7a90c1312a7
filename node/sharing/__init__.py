"""Which node computes what (Hamouda, chapter 5). The frames are in `schemes.sharing`."""

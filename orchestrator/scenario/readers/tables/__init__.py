"""The one reader of tables, and the forms of time and position that their cells have."""

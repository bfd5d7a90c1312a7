"""A reader for each format of path file, and the checks on what they read."""

"""The mathematics of tracking, on numpy alone."""

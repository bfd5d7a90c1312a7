"""One sensor: its schemes, selection, election and battery."""

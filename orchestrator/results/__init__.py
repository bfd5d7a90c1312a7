"""The run folder and the scores."""

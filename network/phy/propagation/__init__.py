"""How strongly a frame arrives at each station, one model to a file."""

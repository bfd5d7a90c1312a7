"""The scheme of Vikram (2009). Nodes only record; the sink separates the sound."""

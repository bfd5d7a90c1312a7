"""The sink: it takes in estimates and stores them."""

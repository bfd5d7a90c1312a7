"""Collection: a packet from each node in turn reaches the root."""

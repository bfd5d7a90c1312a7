"""Messages that pass between the nodes' half of a scheme and the sink's."""

"""Dissemination: an item that one node is given reaches every node."""

"""A raw 802.15.4 radio, for nodes that bring their own MAC."""

"""Election: the nodes agree on one leader in each term."""

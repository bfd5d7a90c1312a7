"""The scheme of Qian et al. (2018): clusters of fixed nodes, and a mobile node that follows."""

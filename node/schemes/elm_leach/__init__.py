"""The scheme of Darbandi (2019): LEACH carries ranges to the sink, which filters them."""

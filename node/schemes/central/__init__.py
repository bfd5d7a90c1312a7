"""The plain rival to `resilient`: nodes send their levels to the sink, which filters them."""

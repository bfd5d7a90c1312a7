"""Many runs at once: sweeps, soaks and the papers' experiments."""

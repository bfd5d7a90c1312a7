"""The world around the nodes: scenarios, targets, sound, engines and scores."""

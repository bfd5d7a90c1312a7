"""The engines, which drive the nodes' machines and hold no protocol decisions."""

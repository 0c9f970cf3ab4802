"""Models of what a channel does to bits. Each depends on its seed, never on batching."""

"""Codes, decoders, noise models and their theory, on NumPy arrays."""

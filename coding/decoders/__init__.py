"""Decoders. A code's `decoder` method picks the one that suits the request."""

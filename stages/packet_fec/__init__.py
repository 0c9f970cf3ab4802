"""The code across frames, at the receiver and in theory. Its sender is a transmitter."""

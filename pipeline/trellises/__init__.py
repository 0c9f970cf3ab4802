"""The `code` commands for convolutional codes, whose words have no fixed length."""

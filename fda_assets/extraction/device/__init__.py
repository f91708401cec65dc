"""What a text says of its own device."""

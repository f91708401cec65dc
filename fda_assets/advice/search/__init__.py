"""Finding product codes and devices from a few words or a number."""

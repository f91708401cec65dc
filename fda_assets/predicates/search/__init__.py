"""Finding product codes and devices by words or numbers."""

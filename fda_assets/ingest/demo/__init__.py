"""A simulated source folder in the agencies' own layouts, with a known true risk."""

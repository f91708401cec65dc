"""The typed settings, how they are loaded, and the kinds of source file."""

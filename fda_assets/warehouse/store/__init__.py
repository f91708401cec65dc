"""The warehouse folder: typed tables, atomic writes and the catalogue."""

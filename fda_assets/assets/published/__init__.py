"""What goes out together: the history, the report and the catalogue."""

"""Two thresholds that turn risks into accept, defer or reject."""

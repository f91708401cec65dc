"""One zip from which someone else gets the same results, and the proof that they do."""

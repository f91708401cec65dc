"""What each refresh found, and what changed between them."""

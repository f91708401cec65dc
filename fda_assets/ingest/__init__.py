"""Getting a source's files, and reading them."""

"""What a document's text is made of: pages, numbers and phrases."""

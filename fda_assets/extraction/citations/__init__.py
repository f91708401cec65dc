"""The devices that a text cites, and what each is to it."""

"""The network model, its forward test, and the answer for one submission."""

"""The network model, its forward test and what it advises."""

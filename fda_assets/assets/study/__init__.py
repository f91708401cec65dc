"""The paper's replication. Nothing in the advice depends on it."""

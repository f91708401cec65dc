"""The paper's replication: seven models, a random split, its thresholds and savings."""

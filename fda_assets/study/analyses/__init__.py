"""What the cohort is like, how well the models do, and what they rely on."""

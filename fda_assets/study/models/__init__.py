"""The study's models, and their tuning."""

"""The paper's models of recall risk: tuning, evaluation and explanation."""

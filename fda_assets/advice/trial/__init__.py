"""What a pilot can prove: its analysis, its plan and its findings."""

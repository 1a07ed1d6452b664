"""Problem (19) on a time-expanded network: its data, constraints and solutions."""

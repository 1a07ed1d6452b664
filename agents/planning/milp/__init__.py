"""Problem (19) as a mixed-integer program."""

"""Problem (19) by sequential linear programming, with column generation for each LP."""

"""The tree search: its integers, its table, its sums and its scan."""

"""Rows that only the whole table shows up: copies of other rows, and their sums or means."""

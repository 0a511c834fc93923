"""The cells of a column, to numbers or dates, under the conventions that each of its files shows."""

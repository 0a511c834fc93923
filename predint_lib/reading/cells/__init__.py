"""The text of a cell, to a number or a date."""

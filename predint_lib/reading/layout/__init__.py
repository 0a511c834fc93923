"""Where in a grid the table lies."""

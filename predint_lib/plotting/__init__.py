"""Arrays to figures. Knows no config."""

"""`predint selftest`: recomputes known cases where the product is installed, and documents what it got."""

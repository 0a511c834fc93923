"""The public functions: thin doors from pandas tables to the one computation."""

"""Starts Snakemake and its jobs, and sees them to their end."""

"""Plans a run, starts Snakemake, and runs its jobs."""

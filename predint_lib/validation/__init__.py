"""True coverage over a grid of simulated designs, and the false alarms of the diagnostics."""

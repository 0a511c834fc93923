"""Linear models with random intercepts, fitted by REML."""

"""From a fitted model to δ: replicate blocks, coverage tables, bisection. Knows no family, file or config."""

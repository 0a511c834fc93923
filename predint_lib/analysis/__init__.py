"""From a dataset and a question to limits, assessments and backtests. Nothing here knows the config or the source."""

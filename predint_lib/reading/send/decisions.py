"""What the reader can decide about an animal. Configs use these too, so this imports nothing."""

DECISION = "decision"
"""The column that holds one of these for each row. Only the first can be history."""
CONTROL, DOSED, POSITIVE, DOUBTFUL, NOT_CHOSEN = "control", "dosed", "positive control", "doubtful", "not chosen"

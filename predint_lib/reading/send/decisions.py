"""What the reader made of each study and its sets. Configs and reports use this too, so it imports nothing heavy."""

from dataclasses import dataclass

DECISION = "decision"
"""The column that holds one of these for each row. Only the first can be history."""
CONTROL, DOSED, POSITIVE, DOUBTFUL, NOT_CHOSEN = "control", "dosed", "positive control", "doubtful", "not chosen"


@dataclass(frozen=True)
class SetAccount:
    """The animals of one set that share a decision."""

    code: str
    description: str
    group: str
    animals: int
    decision: str
    reason: str


@dataclass(frozen=True)
class PackageAccount:
    study: str
    folder: str
    sets: list[SetAccount]
    passed_over: str = ""
    """Why it adds nothing to the history, if so."""

"""Results that an earlier release got wrong. docs/nightly.md lists the same ones."""

from collections.abc import Callable
from typing import NamedTuple

from predint_lib.config.schema import Study
from predint_lib.results.columns import Row


class Correction(NamedTuple):
    last_format: int  # entries up to this format can have the fault
    text: str
    # Given a study, an archived row and its recomputation. A row that one side lacks is empty there.
    explains: Callable[[Study, Row, Row], bool]


CORRECTIONS: list[Correction] = []


def corrections_since(format_version: int) -> list[Correction]:
    return [each for each in CORRECTIONS if format_version <= each.last_format]

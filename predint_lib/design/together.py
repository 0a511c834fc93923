"""Whether future values are covered at once or each on its own."""

from predint_lib.errors import InputError, Note
from predint_lib.stats.settings import Settings


def cover_together(settings: Settings, simultaneous: bool, m: int, rows: int = 1) -> tuple[bool, list[Note]]:
    if not settings.is_tolerance_interval:
        return simultaneous, []
    if m > 1:
        raise InputError(
            "A tolerance interval is for a share of all future values, not for `m` of them. Leave out `m`."
        )
    note = Note("tolerance_each", "A tolerance interval holds for each future row on its own, not for all at once.")
    return False, [note] if simultaneous and rows > 1 else []

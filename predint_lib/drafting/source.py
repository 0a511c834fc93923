"""From a path to the drafts of its studies."""

import re
from pathlib import Path

from predint_lib.drafting.draft import Ask, Draft
from predint_lib.drafting.send import draft_send
from predint_lib.drafting.tables import draft_table
from predint_lib.drafting.trial import take_advice
from predint_lib.reading.send.packages import find_packages
from predint_lib.reading.survey import survey


def safe_name(text: str) -> str:
    """A name that a study and its folder can have."""
    name = "_".join(re.findall(r"[^\W_]+", text)).encode()[:80].decode(errors="ignore").strip("_")
    return f"study_{name}".strip("_") if re.fullmatch(r"|con|prn|aux|nul|com\d|lpt\d", name.casefold()) else name


def draft_studies(path: str, data: str, ask: Ask) -> dict[str, Draft]:
    """`data` is the path as the config will give it."""
    draft = Draft(ask)
    if packages := find_packages([path]):
        draft.guess("Holds SEND studies.", data=data)
        drafts = draft_send(packages, draft)
    else:
        found = survey(path)
        draft.guess(f"The table has {len(found.table.cells):,} rows.", data=data)
        drafts = draft_table(found, safe_name(Path(path).resolve().name.split(".")[0]), draft)
        for each in drafts.values():
            take_advice(each, path)
    named: dict[str, Draft] = {}
    for position, (name, each) in enumerate(drafts.items(), 1):
        is_taken = safe_name(name).casefold() in map(str.casefold, named)
        named[safe_name(name) + (f"_{position}" if is_taken else "")] = each
    return named

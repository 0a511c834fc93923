"""Tries a draft on its data, and takes the advice that the reader is sure enough of."""

import re
from contextlib import suppress
from datetime import date

from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Study
from predint_lib.drafting.draft import Draft
from predint_lib.errors import InputError
from predint_lib.reading.files import Contents
from predint_lib.studies.load import ingest

# The warnings whose config line is taken, each with its key and the reason to give.
_TAKEN = {
    "duplicate_rows": ("skip_rows", "Some rows are exact copies of earlier ones."),
    "possible_summary_rows": ("exclude", "Some rows are sums or means of others."),
    "placeholder": ("recode", "Some values look like codes for missing ones."),
}


def take_advice(draft: Draft, path: str) -> None:
    """A draft that cannot be read stays as it is: `predint check` says why."""
    with suppress(InputError):
        study = validated(Study, draft.keys | {"data": path}, path)
        for note in ingest(study, Contents(study.files), date.today())[1].notes:
            key, reason = _TAKEN.get(note.code, ("", ""))
            if key and (line := re.search(rf"`{key}: (\[.*?\])`", note.remedy)):
                draft.extend(reason, key, parse_yaml(line[1], path))

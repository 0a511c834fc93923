"""Checks of the arguments that the public functions share."""

import secrets
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from predint_lib.api.frames import FrameCells
from predint_lib.common import capacity
from predint_lib.common.arrays import Bools, Floats
from predint_lib.common.fixes import Fix, argument, with_fix
from predint_lib.errors import InputError, Note, PredintWarning, counted, listing
from predint_lib.stats.settings import Settings, require_whole

Numbers = float | Sequence[float] | np.ndarray | pd.Series
Seed = int | np.random.Generator | None
ContentAndConfidence = Mapping[str, float] | tuple[float, float] | None
# An interval function's arguments by name, as its `locals()` gives them.
Keywords = Mapping[str, Any]
_KEYS_THAT_ARE_ARGUMENTS = {
    *("formula", "cluster", "animal", "repeats", "bounds", "summary", "spread"),
    *("group", "m", "mean_of", "simultaneous", "same_study", "tolerance_interval"),
    *(field.name for field in fields(Settings)),
}


def whole_seed(seed: Seed) -> int:
    """A seed that can be reported, so that any result can be repeated."""
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(10**9))
    if seed is None:
        return secrets.randbelow(10**9)
    return int(seed) if isinstance(seed, int | np.integer) and seed >= 0 else require_whole("seed", seed, 0, 2**53)


def _content_and_confidence(given: object) -> dict[str, Any]:
    if given is None:
        return {}
    pair = ("content", "confidence")
    if isinstance(given, tuple | list) and len(given) == 2:
        given = dict(zip(pair, given, strict=True))
    if not isinstance(given, Mapping) or not set(given) <= set(pair) or None in given.values():
        raise InputError(f"tolerance_interval must look like {{'content': 0.95, 'confidence': 0.95}}, not {given!r}.")
    return dict.fromkeys(pair, 0.95) | dict(given)


def settings_and_seed(given: Keywords, default_calibration: str) -> tuple[Settings, int]:
    chosen = {field.name: given[field.name] for field in fields(Settings) if field.name in given}
    if chosen["calibration"] is None:
        chosen["calibration"] = default_calibration
    return Settings(**chosen, **_content_and_confidence(given["tolerance_interval"])), whole_seed(given["seed"])


def require_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def future_count(m: object) -> int:
    return 1 if m is None else require_whole("m", m, 1, capacity.FUTURE_VALUES)


def positive_numbers(name: str, given: Numbers, whole: bool) -> Floats:
    if isinstance(given, str | Mapping | set) or np.ndim(given) > 1 or np.size(given) == 0:
        raise InputError(f"{name} must be a number or a list of numbers, not {given!r}.")
    cells = FrameCells(name, {name: pd.Series(np.atleast_1d(given))}, np.size(given))
    values = cells.counts(name) if whole else cells.measurements(name)
    cells.refuse(name, ~(values > 0), "must be above 0")
    return values


def as_frame(name: str, given: object) -> pd.DataFrame:
    if isinstance(given, pd.DataFrame):
        frame = given
    elif isinstance(given, pd.Series | np.ndarray | list | tuple | dict):
        frame = pd.DataFrame(given)
    else:
        raise InputError(f"{name} must be a pandas DataFrame, not {type(given).__name__}.")
    if not len(frame):
        raise InputError(f"{name} has no rows.")
    return frame


def left_out(name: str, frame: pd.DataFrame, missing: Bools) -> list[Note]:
    if missing.all():
        raise InputError(f"Every row of {name} has a missing value.")
    if not missing.any():
        return []
    rows = frame.index[missing].tolist()
    return [Note("missing", f"{counted(len(rows), 'row')} of {name} with a missing value left out: {listing(rows)}.")]


def as_arguments(prose: str, fix: Fix, takes_all_keys: bool = False) -> str:
    """The prose with its fix as the library's arguments. A fix that only `analyse` can take says so."""
    if takes_all_keys or not fix:
        return with_fix(prose, fix, argument)
    own = [replace(edit, key=edit.key.removeprefix("future.")) for edit in fix]
    if all(edit.key in _KEYS_THAT_ARE_ARGUMENTS for edit in own):
        return with_fix(prose, own, argument)
    return with_fix(f"{prose.rstrip('.')}, which analyse() can do", fix, argument)


class NoteText(str):
    """A note in words, with its name as `code`."""

    code: str

    @classmethod
    def of(cls, note: Note, takes_all_keys: bool = False) -> "NoteText":
        advice = as_arguments(note.advice, note.fix, takes_all_keys) if note.advice else ""
        text = cls(replace(note, advice=advice, fix=()))
        text.code = note.code
        return text


@contextmanager
def fixes_as_arguments(takes_all_keys: bool = False) -> Iterator[None]:
    """Rewords the errors that pass through it."""
    try:
        yield
    except InputError as error:
        error.message, error.fix = as_arguments(error.message, error.fix, takes_all_keys), ()
        raise


def warn(notes: Iterable[Note], depth: int, takes_all_keys: bool = False) -> None:
    """`depth` is the number of this package's frames between the caller's and here."""
    for note in notes:
        warnings.warn(NoteText.of(note, takes_all_keys), PredintWarning, stacklevel=depth + 2)

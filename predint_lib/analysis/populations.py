"""Warns where a series of SEND rows pools animals or samples that are not comparable, whatever their values."""

import re
from collections.abc import Callable, Iterator

import numpy as np

from predint_lib.common.arrays import Bools
from predint_lib.common.fixes import setting
from predint_lib.design.levels import Labels
from predint_lib.design.observations import Observations
from predint_lib.design.question import Condition, Question
from predint_lib.errors import Note, counted, listing
from predint_lib.reading.send.frames import number
from predint_lib.reading.send.terms import SCHEDULED, fate_of

# Codes for a sample that failed, which say nothing of its value.
_NO_RESULT = re.compile(
    r"(?:IS|CS|HS|NS|NR|NE|NA|QNS|INV)$|INVALID|INSUFF|CLOT|HA?EMOLY|NO (?:SAMPLE|RESULT)", re.IGNORECASE
)
_DAYS_IN = {"Y": 365, "M": 30, "W": 7, "D": 1}


def _are_far_apart(first: float, last: float) -> bool:
    """Days 28 to 31, or 85 to 92, are one time point; days 1 and 8, or 29 and 43, are two."""
    return last - first >= 7 and last - first > 0.2 * abs(last)


def _duration(text: str) -> float:
    """An ISO 8601 period such as P13W, in days."""
    parts = re.findall(r"(\d+(?:\.\d+)?)([YMWD])", text.partition("T")[0]) if text.startswith("P") else []
    return sum(float(count) * _DAYS_IN[unit] for count, unit in parts) or np.nan


def _commonest_span(counts: dict[str, int], read: Callable[[str], float]) -> list[str]:
    """The time point with the most rows, and the later one in a tie. `counts` are in the order of time."""
    texts = [text for text in counts if counts[text]] or list(counts)
    days = list(map(read, texts))
    spans = [
        [text for text, day in zip(texts, days, strict=True) if day >= first and not _are_far_apart(first, day)]
        for first in reversed(days)
    ]
    return max(spans, key=lambda span: sum(map(counts.__getitem__, span)))


def _counts(labels: Labels) -> dict[str, int]:
    codes, counts = np.unique(labels.codes, return_counts=True)
    return {
        labels.names[code]: count
        for code, count in zip(codes.tolist(), counts.tolist(), strict=True)
        if labels.names[code]
    }


def _as_written(condition: Condition) -> dict[str, object]:
    return {name: each[0] if isinstance(each, list) and len(each) == 1 else each for name, each in condition.items()}


def _mixtures(question: Question, rows: Observations, used: Bools) -> Iterator[Note]:
    """One warning for all that the `used` rows mix. What the formula names is accounted for."""
    columns = {
        name: each for name, each in {**rows.spare, **rows.labels}.items() if name not in question.terms.predictors
    }
    domain, found, by = question.send, [], []
    where: dict[str, object] = {}
    kinds = {"SPECIES": "species", "STRAIN": "strains", "phase": "phases", f"{domain}SPEC": "specimens"}
    kinds |= {} if question.findings else {f"{domain}TESTCD": "tests", f"{domain}LAT": "sides"}
    for column, word in kinds.items():
        texts = list(_counts(columns[column][used])) if column in columns else []
        # "Sprague Dawley" is "SPRAGUE-DAWLEY" in another laboratory's spelling.
        if len({re.sub(r"\W", "", text.upper()) for text in texts}) > 1:
            found.append(f"{word} ({listing(texts, 4)})")
            by.append(column)
    if "DSDECOD" in columns and question.findings:  # animals that died early count, and have days of their own
        fates = columns["DSDECOD"]
        used = used & np.array([fate_of(name) in (*SCHEDULED, "") for name in fates.names])[fates.codes]
    kept = used
    for column, word, read in (("DOSDUR", "durations", _duration), (f"{domain}DY", "days", number)):
        if column not in columns:
            continue
        labels = columns[column]
        texts = sorted((text for text in _counts(labels[used]) if not np.isnan(read(text))), key=read)
        if texts and _are_far_apart(read(texts[0]), read(texts[-1])):
            found.append(f"{word} ({texts[0]} to {texts[-1]})")
            # The days on offer are those of the durations on offer.
            counts = _counts(labels[kept])
            inside = _commonest_span({text: counts.get(text, 0) for text in texts}, read)
            kept = kept & np.isin(labels.codes, [labels.code_of[text] for text in inside])
            where[column] = (
                inside if column == "DOSDUR" else {"from": int(read(inside[0])), "to": int(read(inside[-1]))}
            )
    if found:
        lines = [setting("by", [*question.by, *by])] * bool(by)
        lines += [setting("where", {**_as_written(question.where), **where})] * bool(where)
        yield Note("mixed_population", f"The series mixes {listing(found, 8)}.", f"Write {' and '.join(lines)}.")


def _text_results(question: Question, rows: Observations, missing: Bools) -> Iterator[Note]:
    """Words among numbers, such as NEGATIVE, are mostly the low results: leaving them out raises the limits."""
    column = f"{question.send}STRESC"
    counts = _counts(rows.spare[column][missing]) if column in rows.spare else {}
    if counts := {text: count for text, count in counts.items() if not _NO_RESULT.match(text)}:
        text = f"{counted(sum(counts.values()), 'result')} in words ({listing(list(counts), 4)}) left out."
        recode = [{"where": {column: next(iter(counts))}, "set": {question.response: "<LIMIT"}}]
        yield Note("text_results", text, f"If they stand for a number or a bound, say so: {setting('recode', recode)}.")


def send_warnings(question: Question, rows: Observations, roles: Labels) -> list[Note]:
    used = (roles.equal("history") | roles.equal("future")) & np.isfinite(rows.value)
    return (
        [*_mixtures(question, rows, used), *_text_results(question, rows, roles.equal("missing"))] if used.any() else []
    )

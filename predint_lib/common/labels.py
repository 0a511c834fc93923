"""How texts are tidied and compared."""

import re
import unicodedata
from collections.abc import Iterable

# Fixed-width spaces become plain ones; zero-width marks and soft hyphens go.
_UNSEEN = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\ufeff\u200b\u200e\u200f\u2060\xad")
_ENDING = re.compile(r"(?<=[a-z]{3})(?:ies|[ei]s|e?ys?|[se])$")


def tidy(text: str) -> str:
    """The text as a reader sees it."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_UNSEEN))
    text = text.strip()
    # Exports write ="007" to stop a spreadsheet from dropping the zeros.
    if text.startswith('="') and text.endswith('"') and text.count('"') == 2:
        return text[2:-1].strip()
    return text


def folded(text: str) -> str:
    """Equal for texts that differ only in case or spacing."""
    return "".join(tidy(text).casefold().split())


def lookalike_labels(labels: Iterable[str]) -> list[list[str]]:
    """Groups of labels that differ only in case or spacing, in order of appearance."""
    groups: dict[str, list[str]] = {}
    for label in dict.fromkeys(labels):
        groups.setdefault(folded(label), []).append(label)
    return [group for group in groups.values() if len(group) > 1]


def respelt_labels(labels: Iterable[str]) -> list[list[str]]:
    """Groups of labels that differ in a plural or in the order of their words, as KIDNEY and KIDNEYS do."""
    groups: dict[tuple[str, ...], dict[str, str]] = {}
    for label in labels:
        words = [_ENDING.sub("", word) for word in label.casefold().replace(",", " ").split()]
        # The order of numbers and signs has a meaning.
        key = sorted(words) if all(map(str.isalpha, words)) else words
        groups.setdefault(tuple(key), {}).setdefault(folded(label), label)
    return [list(group.values()) for group in groups.values() if len(group) > 1]

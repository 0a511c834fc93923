"""How texts are tidied and compared."""

import unicodedata
from collections.abc import Iterable

# Fixed-width spaces become plain ones; zero-width marks and soft hyphens go.
_UNSEEN = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\ufeff\u200b\u200e\u200f\u2060\xad")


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

"""How texts are tidied and compared, and how a series' label is put into words."""

import re
import unicodedata
from collections.abc import Iterable

# Fixed-width spaces become plain ones; zero-width marks and soft hyphens go.
_UNSEEN = str.maketrans("\xa0\u2007\u2009\u202f", "    ", "\ufeff\u200b\u200e\u200f\u2060\xad")
_DASHES = str.maketrans("\u2010\u2011\u2012\u2013\u2014\u2212", "------")
# A word, a number with its inner marks (0.5, 1-12), or a sign that has a meaning (+S9, S9-, <1, %, #).
_TOKEN = re.compile(
    r"[^\W\d_]+|(?:(?<![^\W\d_])[.,])?\d+(?:[-.,/:_]\d+)*|(?<!\w)-(?=\w)|(?<=\w)-(?![\w ]*\w)|(?<=/)-|-(?=/)|^-+$"
    r"|[^\w\s.,;:!?*'\"`()\[\]{}/\\\-\u2018-\u201f\u3001\u3002\u30fb]"
)
_PLURAL = re.compile(r"(?<=[a-z]{3})(?:ies|[ei]s|e?ys?|(?<!s)s|e)$|(?<=foc)(?:i|us|al)$")
# Only after four letters, which keeps short codes and words such as urea and urate apart.
_SUFFIX = re.compile(
    r"(?<=[a-z]{4})(?:i[sz]ation|i[sz]ed|at(?:ion|ory?|ed?)?|ion|ing|ed|osis|o?tic|ic|ia|[ao]?us|a[lr]?|um|i)$"
)
_BRITISH = re.compile(r"[ao](?=e[a-z]{2})|(?<=[a-z]{3}o)u(?=rs?$)")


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


def _tokens(label: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", tidy(label)).casefold().translate(_DASHES).replace("(s)", "s")
    return _TOKEN.findall(plain)


def spelling_key(label: str) -> str:
    """Equal for labels that differ only in case, spacing, punctuation or the width of their letters.

    Signs and the marks within a number have a meaning, so +S9 is not -S9, and 0.5 is not 05.
    """
    return re.sub("[/:_]", "-", "".join(_tokens(label)).replace(",", ".")) or folded(label)


def _stem(word: str) -> str:
    word = _BRITISH.sub("", word)
    stem = _SUFFIX.sub("", word) if word.endswith(("osis", "us")) else word
    stem = _PLURAL.sub("", stem)
    while (shorter := _SUFFIX.sub("", stem)) != stem:
        stem = shorter
    return stem


def word_stems(label: str) -> tuple[str, ...]:
    """A label's words without their endings: equal for BASOPHILIC TUBULES and "Tubule(s), basophilia".

    The words are sorted, unless there are numbers or signs among them, whose order has a meaning.
    """
    stems = [_stem(token) for token in _tokens(label)]
    return tuple(sorted(stems) if all(map(str.isalpha, stems)) else stems) or (folded(label),)


def lookalike_labels(labels: Iterable[str], word_forms: bool = False) -> list[list[str]]:
    """Groups of labels that are probably one thing spelt differently, in order of appearance.

    They differ as `spelling_key` allows or, with `word_forms`, also in a plural, a word's form or the words' order.
    """
    groups = {label: [label] for label in labels}
    for key in (folded, spelling_key, *[word_stems] * word_forms):
        first: dict[object, str] = {}
        for label in groups:
            known, own = groups[first.setdefault(key(label), label)], groups[label]
            if known is not own:
                known += own
                groups.update(dict.fromkeys(own, known))
    order = {label: position for position, label in enumerate(groups)}
    distinct = {id(group): group for group in groups.values() if len(group) > 1}
    return [sorted(group, key=order.__getitem__) for group in distinct.values()]


_PAIR = re.compile(r"(?:^|; )([^=;]+)=")
# Such a value says nothing without its column: "day 28", "fasted yes".
_UNTELLING = re.compile(r"[\d\s.,+−-]*|yes|no|true|false|y|n", re.IGNORECASE)


def label_parts(label: str) -> tuple[str, list[tuple[str, str]]]:
    """Any text before a label's first column, and each column with its value."""
    before, *parts = _PAIR.split(label)
    return before, list(zip(parts[::2], parts[1::2], strict=True))


def spoken(label: str, is_bare: bool = False) -> str:
    """`test=ALT; sex=M; day=28` is "ALT, M, day 28"; or, bare, "ALT, M, 28"."""
    before, parts = label_parts(label)
    words = [
        f"{column} {value or '(blank)'}" if _UNTELLING.fullmatch(value) and not is_bare else value
        for column, value in parts
    ]
    return ", ".join(filter(None, [before, *words]))

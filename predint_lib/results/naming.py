"""Series as people write them. Result columns keep the form `test=ALT; sex=M`."""

import re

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

"""Finds names that may be one finding. Apart, each counts as 0 in the studies that use the other."""

import re
from collections.abc import Mapping
from difflib import SequenceMatcher
from functools import cache

_ENDING = re.compile(r"(?:i[sz]ation|i[sz]ed|atation|ation|ated|ate|ion|ed|ic|es|s|e|y)$")


@cache
def _stems(name: str) -> tuple[str, ...]:
    words = re.findall(r"[^\W_]+", re.sub("[ao]e", "e", name.casefold().replace("(s)", "")))
    return tuple(dict.fromkeys(_ENDING.sub("", word) if len(word) > 4 else word for word in words))


@cache
def _alike(one: str, other: str) -> bool:
    """A slip may lie anywhere but at the start, which parts hyper- from hypo- and typical from atypical."""
    return one == other or (one[:4] == other[:4] and SequenceMatcher(None, one, other).ratio() >= 0.9)


def _is_within(one: str, other: str) -> bool:
    return bool(_stems(one)) and all(any(_alike(word, each) for each in _stems(other)) for word in _stems(one))


def near_twins(name: str, clusters: Mapping[str, set[int]]) -> list[str]:
    """Of the findings of an organ, each with the clusters that report it, those that look like `name`.

    They have the same words in another order or form. Or one adds words, and no cluster tells the two apart.
    """
    found = []
    for other in clusters.keys() - {name}:
        within = _is_within(name, other), _is_within(other, name)
        if all(within) or (any(within) and not clusters[name] & clusters[other]):
            found.append(other)
    return sorted(found)

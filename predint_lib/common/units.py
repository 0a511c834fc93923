"""Tells spellings and SI multiples of one unit from different units."""

import re
import unicodedata
from functools import cache

from predint_lib.common.labels import tidy

_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+")
_POWER_OF_TEN = re.compile(r"^[x×*·]?(?:10(?:\^|\*\*?|[eE]\+?)|1(?:\.0)?[eE]\+?)0?(\d{1,2})")
_COUNT = re.compile(r"(?:10\^(\d+)|(G|T|K|k|M))?(?:cells)?/(l|ml|ul|nl|pl)")
_COUNT_POWERS = {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12, None: 0}
_PER_LITRE = {"l": 0, "ml": 3, "ul": 6, "nl": 9, "pl": 12}
# No laboratory means mega or peta with these, so the prefix's case says nothing.
_CASELESS = re.compile(r"[dcmunpfk]?(?:l|mol|osm|eq|kat)|[munpk]g|mmhg|min|ratio", re.IGNORECASE)
_SYNONYMS = {"sec": "s", "secs": "s", "second": "s", "seconds": "s", "hr": "h", "hour": "h", "hours": "h"}
_SYNONYMS |= {"percent": "%", "mcg": "ug", "mcl": "ul", "mcmol": "umol", "mosmol": "mosm", "osmol": "osm"}
_SYNONYMS |= {"u": "U", "iu": "IU", "litre": "l", "liter": "l", "giga": "G", "tera": "T", "cells": "cells"}
# No capitals: G/dl may be grams, and MU/l milliunits from a system that writes only capitals.
_PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "k": 3}
_BASES = {"IU": "U", "sec": "s"}
_FACTOR = re.compile(
    r"(?:10\^(?P<power>\d+)|1(?P<zeros>0*))?(?:(?P<prefix>[fpnumcdk])?(?P<base>g|l|mol|osm|eq|kat|I?U|s|sec|m|V|Pa))?"
)
_MOLAR = re.compile("^([pnum])M$")


def unit_key(unit: str) -> str:
    """Equal for spellings of one unit. Case counts where it carries meaning: G/l and g/l, mU and MU, mM and mm."""
    text = _SUPERSCRIPTS.sub(lambda power: f"^{power[0]}", tidy(unit))
    text = re.sub("[μΜ]", "u", unicodedata.normalize("NFKC", text))
    text = "".join(re.sub("[A-Za-z]+", _symbol, text).split())
    text = re.sub(r"/mm\^?3$", "/ul", _POWER_OF_TEN.sub(r"10^\1", text))
    count = _COUNT.fullmatch(text)
    # M/l may be moles, and G/dl or G/ml grams: a bare letter is a count only in its customary volume.
    if count and (count[2] is None or count[3] == ("l" if count[2] in "GT" else "ul")):
        return f"10^{(int(count[1]) if count[1] else _COUNT_POWERS[count[2]]) + _PER_LITRE[count[3]]}/l"
    return text


def _symbol(match: re.Match[str]) -> str:
    symbol = match[0]
    return _SYNONYMS.get(symbol.lower(), symbol.lower() if _CASELESS.fullmatch(symbol) else symbol)


def conversion(unit: str, target: str) -> int | None:
    """The power of ten that turns a value in `unit` into one in `target`; None if more than a prefix parts them."""
    (own, power), (wanted, other) = _dimension(unit), _dimension(target)
    return power - other if own == wanted else None


@cache
def _dimension(unit: str) -> tuple[tuple[tuple[str, ...], ...], int]:
    """The symbols between the strokes, bare of prefixes, and the power of ten that these come to.

    Nothing cancels: a mass in a mass is no volume in a volume, and neither is a percentage.
    """
    key = _MOLAR.sub(r"\1mol/l", unit_key(unit))
    parts, power = [], 0
    for position, part in enumerate(key.split("/")):
        symbols = []
        for factor in re.split("[*·]", part.strip("()")):
            found = _FACTOR.fullmatch(factor)
            if found:
                size = int(found["power"] or len(found["zeros"] or "")) + _PREFIXES.get(found["prefix"], 0)
                power += -size if position else size
            symbols.append(_BASES.get(found["base"], found["base"] or "") if found else factor)
        parts.append(tuple(sorted(symbols)))
    return tuple(parts), power

"""Spells out "ALL TISSUES": a necropsy often lists only the organs with a finding, though it looked at them all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from predint_lib.common.arrays import Ints
from predint_lib.reading.send import frames
from predint_lib.reading.send.animals import Roster

WHOLE_BODY = "ALL TISSUES"
_OF_ONE_SEX = {
    "M": re.compile(r"\b(TEST[IE]S|EPIDIDYM|PROSTATE|SEMINAL|COAGULATING|PENIS|PREPU|SCROTUM|VAS DEF|BULBOURETH)"),
    "F": re.compile(r"\b(OVAR|OVIDUCT|UTER|CERVIX|VAGINA|VULVA|CLITOR|FALLOPIAN|PLACENTA)"),
}


@dataclass(frozen=True)
class Necropsy:
    """A study's animals that were examined as a whole."""

    domain: str
    animals: Roster
    rows: pd.DataFrame  # one for each of them, which says that nothing was found
    owner: Ints
    listed: set[tuple[int, str]]  # the organs that have a row of their own, be it NOT DONE

    @classmethod
    def of(cls, domain: str, animals: Roster, every: pd.DataFrame, kept: pd.DataFrame, owner: Ints) -> Self | None:
        whole = frames.is_any(kept, f"{domain}SPEC", WHOLE_BODY)
        if not whole.any():
            return None
        # In MA, an animal with a finding has no such row, but it had the same necropsy.
        chosen = np.flatnonzero(whole | (domain == "MA"))
        first = chosen[np.unique(owner[chosen], return_index=True)[1]]
        of_animal = [name for name in kept.columns if name[2:] in ("TESTCD", "TEST", "DY", "DTC") or name[:2] != domain]
        rows = kept.iloc[first][of_animal].assign(**{domain + name: "UNREMARKABLE" for name in ("STRESC", "ORRES")})
        listed = zip(animals.positions(every, "").tolist(), frames.each(every, f"{domain}SPEC"), strict=True)
        return cls(domain, animals, rows, owner[first], set(listed))

    def implied(self, organs: Sequence[str]) -> tuple[pd.DataFrame, Ints]:
        """A normal row for each of these organs that an animal has and that is not listed, and the row's animal."""
        sexes = self.animals.table["SEX"].tolist()
        lacking = {sex: set(filter(_OF_ONE_SEX[other].search, organs)) for sex, other in ("MF", "FM")}
        pairs = [
            (position, organ)
            for position, animal in enumerate(self.owner.tolist())
            for organ in organs
            if (animal, organ) not in self.listed and organ not in lacking.get(sexes[animal], ())
        ]
        at = np.array([position for position, _ in pairs], np.int64)
        rows = self.rows.iloc[at].assign(**{f"{self.domain}SPEC": pd.Categorical([organ for _, organ in pairs])})
        return rows.set_axis(pd.RangeIndex(1, len(at) + 1)), self.owner[at]

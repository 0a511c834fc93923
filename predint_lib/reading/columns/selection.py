"""Some cells of a column, perhaps recoded, and the messages about them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from predint_lib.common.arrays import Bools, Ints
from predint_lib.errors import InputError, Note, counted
from predint_lib.reading.cells.numbers import is_missing

if TYPE_CHECKING:
    from predint_lib.reading.table import Table

LEAVE_OUT = "Correct the cell, replace it with `recode`, or leave the row out with `exclude`."
MOST_RECODES = 30
"""More lines than this are no help in a message."""
_LAYOUTS = ("section_headings", "unnamed_columns", "unfit_header")


@dataclass(frozen=True)
class Selection:
    """Distinct texts, and a code for each cell."""

    table: "Table"
    column: str
    keys: Ints
    texts: NDArray[np.object_]
    codes: Ints
    source_codes: Ints
    """Each text's code in the column, or -1 for one that only a recode brought."""
    traits: NDArray[np.uint8]
    recoded: Bools

    @classmethod
    def of(cls, table: "Table", column: str, cells: pd.Series) -> "Selection":
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        texts = np.array([text if isinstance(text, str) else "" for text in np.asarray(distinct, object)], dtype=object)
        source, keys = table.columns[column], cells.index.to_numpy(np.int64)
        positions = np.searchsorted(table.keys, keys).clip(max=len(table.keys) - 1)
        recoded = (table.keys[positions] != keys) | (source.texts[source.codes[positions]] != texts[codes])
        source_codes = np.full(len(texts), -1)
        source_codes[codes[~recoded]] = source.codes[positions[~recoded]]
        return cls(table, column, keys, texts, codes, source_codes, source.traits[positions] * ~recoded, recoded)

    def has(self, trait: int) -> Bools:
        return (self.traits & trait) > 0

    def where(self, test: Callable[[str], object], among: Bools) -> Bools:
        """Those of some cells whose text passes a test."""
        passes = np.zeros(len(self.texts), bool)
        suspects = pd.unique(self.codes[among])
        passes[suspects] = [bool(test(text)) for text in self.texts[suspects]]
        return among & passes[self.codes]

    def distinct(self, which: Bools) -> list[str]:
        return list(self.texts[np.unique(self.codes[which])])

    def unread(self, failed: Bools) -> Bools:
        """Those of the failed cells that are not simply missing."""
        return failed & ~self.where(is_missing, failed)

    def place(self, which: Bools) -> str:
        return f"{self.table.place(self.keys[which])}, column {self.column!r}"

    def remark(self, which: Bools, note: Note) -> None:
        self.table.remark(self.column, self.keys[which], note)

    def refuse(self, faulty: Bools, fault: str) -> NoReturn:
        first, others = int(faulty.argmax()), int(faulty.sum()) - 1
        key, text = int(self.keys[first]), self.texts[self.codes[first]]
        # A fault of the layout is the likelier cause, and the remedies for a single cell would only hide it.
        if causes := [
            str(doubt.note) for doubt in self.table.doubts if doubt.note.code in _LAYOUTS and key in doubt.keys
        ]:
            fault = f"{fault.partition('. ')[0]}. {' '.join(causes)}"
        more = f" The column has {counted(others, 'more cell')} that cannot be read." if others else ""
        raise InputError(f"{self.table.place(key)}, column {self.column!r}: {text[:80]!r} {fault}{more}")

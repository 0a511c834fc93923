"""What became of every row of a study's files."""

from dataclasses import dataclass, field

from predint_lib.errors import Note
from predint_lib.reading.files import Listing

ROWS_LISTED = 12


@dataclass(frozen=True)
class Tally:
    fate: str
    count: int
    rows: list[int]  # the first few, as numbered in the file
    places: str = ""  # their files and sheets too, where there are several

    @property
    def where(self) -> str:
        return self.places or f"rows {self.rows_text}"

    @property
    def rows_text(self) -> str:
        return ", ".join(map(str, self.rows[: ROWS_LISTED - 1])) + (", …" if len(self.rows) >= ROWS_LISTED else "")


@dataclass(frozen=True)
class FileAccount:
    """`rows_read` less those `set_aside`, times `endpoints`, is the sum of `fates`."""

    path: str
    purpose: str  # "data", "join" or "future"
    sha256: str
    detected: dict[str, str]
    rows_read: int
    set_aside: list[Tally]
    endpoints: int
    fates: list[Tally]
    # Of each file, where `path` stands for several. `sha256` is then that of their list, as sha256sum prints it.
    checksums: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Account:
    files: list[FileAccount]
    notes: list[Note]
    # The data's dates on either side of each end of the history: while the ends stay between them, so do the rows.
    edges: list[list[str | None]] = field(default_factory=list)
    listings: list[Listing] = field(default_factory=list)  # such as the sets of SEND studies
    # What the source calls a column, or under a key such as "SEX=M" one of its labels. The study's `labels` win.
    names: dict[str, str] = field(default_factory=dict)
    # By each cluster's label, its text in each column that describes whole clusters, such as the strain.
    facts: dict[str, dict[str, str]] = field(default_factory=dict)

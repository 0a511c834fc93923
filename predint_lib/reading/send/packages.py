"""Finds the packages of SEND studies in folders and zip archives, and says which of them a study asks for.

Planning a night does so too, so this imports nothing heavy.
"""

import glob
import os
import re
import zipfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from predint_lib.common import capacity
from predint_lib.common.labels import folded
from predint_lib.errors import InputError
from predint_lib.reading.files import SkipList, is_by_product
from predint_lib.reading.send import terms
from predint_lib.reading.send.terms import DESIGN

Condition = Mapping[str, Sequence[str] | Mapping[str, str]]
"""For each column its values, or the ends of a range."""
Choice = Mapping[str, Sequence[str]]
"""An entry of `control`."""

# Where a domain is there in several formats, the first is read.
_FORMATS = (".xpt", ".json", ".ndjson")
_OTHER_FORMAT = re.compile(r"dm\.(sas7bdat|csv|tsv|txt|xlsx?|xml|parquet|dsjc|(xpt|n?d?json)\.\w+)", re.IGNORECASE)
_ARCHIVE = re.compile(r".*\.(zip|7z|rar|tar|tgz|tar\.\w+)", re.IGNORECASE)


@dataclass(frozen=True)
class Package:
    """The files of one study."""

    folder: str
    files: dict[str, str]
    """Each file under its name in capitals, such as LB."""
    archive: str = ""
    """The zip archive that holds them, with which their paths begin."""
    fault: str = ""
    """Why it cannot be read, where the names of its files show that."""

    def parts(self, domain: str) -> list[str]:
        """The domain's file or, where only its split parts were delivered (lb1, lbch), those."""
        if domain in self.files:
            return [self.files[domain]]
        return [path for name, path in self.files.items() if name.startswith(domain) and len(name) <= len(domain) + 2]


@dataclass(frozen=True)
class Query:
    """What a study's keys ask of the reader."""

    domain: str
    choices: Sequence[Choice] = ()
    selections: Sequence[Condition] = ({},)
    """The study uses only animals that meet one of these."""
    named: Collection[str] = ()
    """The columns of `where` and `by`. Rows that one of them asks for are not set aside."""
    labelled: Collection[str] = ()
    """The columns in which a blank qualifier needs a label."""
    findings: bool = False
    keeps_deaths: bool = False
    """Whether results that were taken at an unscheduled death count."""
    survival: bool = False
    body_weights: bool = False
    names_positive_doses: bool = False
    """Whether positive controls get a history, which is one for each substance and dose."""

    @property
    def unnamed_columns(self) -> list[str]:
        """Those that are read although the config does not name them, since the checks ask whether they matter."""
        own = [terms.CATEGORY] if self.findings else terms.OF_MEASUREMENTS
        names = [each.of(self.domain) for each in (*terms.OF_ANIMALS, terms.TEST, terms.SPECIMEN, *own)]
        days = [terms.NECROPSY, terms.PLANNED_DAY, terms.FATE] if self.findings else [f"{self.domain}DY"]
        survival = [terms.LAST_DAY, terms.FATE] if self.survival or self.findings else []
        return ["SEX", "SBSTRAIN", "SITEID", "ROUTE", "DOSDUR", *terms.IN_OWN_WORDS, *names, *days, *survival]

    @property
    def domains(self) -> list[str]:
        """All that are read. TF lists only tumours, so the organs that were examined come from MI."""
        return [*DESIGN, self.domain, *["MI"] * self.needs_organs, *["BW"] * self.body_weights]

    @property
    def needs_organs(self) -> bool:
        return self.findings and self.domain == "TF"

    def paths(self, package: Package) -> dict[str, str]:
        """The files that are read of a package, by name."""
        read = {path for name in self.domains if name not in DESIGN for path in package.parts(name)}
        names = [*DESIGN, *(name for name, path in package.files.items() if path in read)]
        return {name: package.files[name] for name in names if name in package.files}

    def may_select(self, facts: Mapping[str, Iterable[str]]) -> bool:
        """Whether the study could use an animal of a package, whose known columns have these texts."""
        return any(
            all(
                any(meets(text, condition[name]) for text in set(facts[name]))
                for name in condition.keys() & facts.keys()
            )
            for condition in self.selections
        )


def meets(text: str, choice: Sequence[str] | Mapping[str, str]) -> bool:
    """Whether a text is one of the values, in any case or spacing, or lies in the range of numbers or dates."""
    if not isinstance(choice, Mapping):
        return any(_comparable(text) == _comparable(value) for value in choice)
    low, own, high = (_comparable(each) for each in (choice.get("from", text), text, choice.get("to", text)))
    # A date without its day, such as 2021-03, may lie in the range.
    return low[0] == own[0] == high[0] and (low <= own <= high or (bool(text) and low[2].startswith(text)))


def _comparable(text: str) -> tuple[bool, float, str]:
    try:
        return True, float(text), ""
    except ValueError:
        return False, 0, folded(text)


@dataclass
class Shelf:
    """The packages at a study's locations, and what looks like one but cannot be read."""

    skipped: SkipList = field(default_factory=SkipList)
    packages: list[Package] = field(default_factory=list)
    unread: dict[str, str] = field(default_factory=dict)
    """Each such folder or archive, with the reason."""
    _seen: set[str] = field(default_factory=set)

    def search(self, location: str) -> None:
        """Adds all at or under a folder, an archive or a pattern."""
        pattern = glob.escape(location) if Path(location).exists() else location
        for top in sorted(glob.glob(pattern, recursive=True)):  # noqa: PTH207 (Path.glob refuses absolute patterns)
            root = location if Path(location).exists() else ""
            if Path(top).is_file():
                self._add_archives(Path(top).parent.as_posix(), [Path(top).name], root, is_package=False)
                continue
            for folder, folders, names in os.walk(top, onerror=_unreadable, followlinks=True):
                folder = Path(folder).as_posix()
                is_open = not self.skipped.skips(folder, root) and self._is_new(folder)
                inner = (name for name in folders if is_open and not is_by_product(name))
                folders[:] = sorted(name for name in inner if not self.skipped.skips(f"{folder}/{name}", root))
                if is_open:
                    self._add_archives(folder, names, root, self._add_folder(folder, names))

    def _is_new(self, path: str) -> bool:
        is_new = (real := os.path.realpath(path)) not in self._seen
        self._seen.add(real)
        return is_new

    def _add_folder(self, folder: str, names: Sequence[str], archive: str = "") -> bool:
        """Says whether it is a package."""
        paths = [PurePosixPath(folder, name) for name in sorted(names) if not is_by_product(name)]
        paths = [path for path in paths if not self.skipped.skips(str(path), folder)]
        files, fault = _domain_files(paths)
        if files.keys() & {"DM", "TS", "TX"}:
            self.packages.append(Package(folder, files, archive, fault))
            return True
        if other := next((path for path in paths if _OTHER_FORMAT.fullmatch(path.name)), None):
            self.unread[folder] = f"{other.name} is neither a transport file nor Dataset-JSON"
        # A folder `split` repeats a large domain of the folder above it in parts.
        elif (lone := [path for name, path in files.items() if len(name) == 2]) and Path(folder).name != "split":
            self.unread[folder] = f"it has {Path(lone[0]).name}, but no DM"
        return False

    def _add_archives(self, folder: str, names: Sequence[str], root: str, is_package: bool) -> None:
        for name in sorted(name for name in names if _ARCHIVE.fullmatch(name) and not is_by_product(name)):
            path = PurePosixPath(folder, name).as_posix()
            if self.skipped.skips(path, root) or not self._is_new(path) or not Path(path).is_file():
                continue
            if name.lower().endswith(".zip"):
                self._add_zip(path)
            elif not is_package:
                self.unread[path] = "only zip archives are unpacked"

    def _add_zip(self, path: str) -> None:
        if Path(path).stat().st_size > capacity.FILE_BYTES:
            self.unread[path] = f"an archive of more than {capacity.FILE_BYTES:,} bytes is not unpacked"
            return
        try:
            with zipfile.ZipFile(path) as archive:
                members = [member_path(path, each.filename) for each in archive.infolist() if not each.is_dir()]
        except (OSError, ValueError, NotImplementedError, zipfile.BadZipFile):
            self.unread[path] = "it is a damaged or incomplete zip archive"
            return
        folders = defaultdict(list)
        for folder, _, name in (member.rpartition("/") for member in members):
            folders[folder].append(name)
        for folder, names in sorted(folders.items()):
            if is_by_product(folder[len(path) :]) or self.skipped.skips(folder, path):
                continue
            if not self._add_folder(folder, names, path):
                inner = (f"{folder}/{name}" for name in names if _ARCHIVE.fullmatch(name) and not is_by_product(name))
                for each in (each for each in inner if not self.skipped.skips(each, folder)):
                    self.unread[each] = "an archive inside an archive is not unpacked"


def find_packages(locations: Iterable[str]) -> list[Package]:
    """Every folder at or under these locations, also in a zip archive, that holds DM, TS or TX."""
    shelf = Shelf()
    for location in locations:
        shelf.search(location)
    return shelf.packages


def can_be_opened(path: str) -> bool:
    file = Path(path)
    return os.access(file, os.R_OK) and file.is_file() and file.stat().st_size <= capacity.FILE_BYTES


def member_path(archive: str, member: str) -> str:
    """The path by which messages name a file in an archive. Nothing is ever unpacked to it."""
    return "/".join([archive, *(part for part in re.split(r"[/\\]", member) if part not in ("", "."))])


def _unreadable(error: OSError) -> None:
    if not isinstance(error, NotADirectoryError):
        raise InputError(f"{error.filename} cannot be read: {error.strerror}. Mend the folder or its path.")


def _domain_files(paths: Sequence[PurePosixPath]) -> tuple[dict[str, str], str]:
    """A folder's files by domain, and the fault if two have one name."""
    files: dict[str, str] = {}
    fault = ""
    for ending in _FORMATS:
        # Beside transport files, a JSON file with a longer name is something else.
        any_name = not files.get("DM", "").lower().endswith(".xpt")
        own: dict[str, str] = {}
        for path in (path for path in paths if path.suffix.lower() == ending and (any_name or len(path.stem) == 2)):
            if (other := own.setdefault(path.stem.upper(), str(path))) != str(path):
                fault = f"{other} and {path} are the same domain of one study. Keep one."
        files |= {name: path for name, path in own.items() if name not in files}
    return files, fault

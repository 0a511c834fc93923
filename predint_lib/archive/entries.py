"""The archive's entries: one folder for each set of limits, named by its UTC time."""

import gzip
import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import yaml

from predint_lib.archive import log
from predint_lib.common.provenance import code_digest, versions
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Config
from predint_lib.errors import InputError
from predint_lib.results.account import Account
from predint_lib.results.sheets import csv_rows
from predint_lib.storage import atomic

FORMAT_VERSION = 3
_NAME_FORMAT = "%Y%m%dT%H%M%SZ"
_NAME = re.compile(r"\d{8}T\d{6}Z")
_MANIFEST_CHECKSUM = "manifest.sha256"
_RESTORE = "Restore the entry from a backup."


def _checksum_line(manifest: bytes) -> bytes:
    """As sha256sum writes it."""
    return f"{hashlib.sha256(manifest).hexdigest()}  manifest.json\n".encode()


@lru_cache(4)  # each study of a run asks for it
def _parsed_config(content: bytes, source: str) -> Config:
    return validated(Config, parse_yaml(content.decode(), source), source)


@dataclass(frozen=True)
class StudyData:
    name: str
    keys: dict[str, Any]
    checksums: dict[str, str]
    cleaned: bytes | None
    account: Account | None


@dataclass(frozen=True)
class Entry:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @cached_property
    def manifest(self) -> dict[str, Any]:
        path, damaged = self.folder / "manifest.json", f"is missing, or not as it was archived. {_RESTORE}"
        try:
            content = path.read_bytes()
            manifest = json.loads(content)
            is_later = manifest["format_version"] > FORMAT_VERSION
            is_sound = is_later or (self.folder / _MANIFEST_CHECKSUM).read_bytes() == _checksum_line(content)
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(f"{path} {damaged}") from None
        if is_later:
            raise InputError(f"{self.folder} was written by a later release of predint-lib. Upgrade to read it.")
        if not is_sound:
            raise InputError(f"{path} {damaged}")
        return dict(manifest)

    def read(self, name: str) -> bytes:
        """A file of the entry, held against its checksum."""
        path = self.folder / name
        content, checksums = path.read_bytes() if path.is_file() else None, self.manifest["files"]
        if content is None or hashlib.sha256(content).hexdigest() != checksums.get(name):
            raise InputError(f"{path} is missing, or not as it was archived. {_RESTORE}")
        return content

    def _data_file(self, study: str) -> str:
        return f"data/{study}.csv{'.gz' if self.manifest['format_version'] > 1 else ''}"

    def has_data(self, study: str) -> bool:
        return self._data_file(study) in self.manifest["files"]

    def cleaned(self, study: str) -> bytes:
        """The study's cleaned table, as CSV."""
        content = self.read(name := self._data_file(study))
        return gzip.decompress(content) if name.endswith(".gz") else content

    @cached_property
    def config(self) -> Config:
        return _parsed_config(self.read("config.yaml"), str(self.folder / "config.yaml"))

    @cached_property
    def limits(self) -> bytes:
        return self.read("limits.csv")

    def damage(self) -> str:
        """What is wrong with any of its files; empty if nothing is."""
        try:
            for name in self.manifest["files"]:
                self.read(name)
        except InputError as error:
            return str(error)
        return ""

    @property
    def changes(self) -> bytes:
        return self.read("changes.csv")


def _flush_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and some shares cannot flush one
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _create(path: Path, content: bytes) -> None:
    """Never replaces or renames a file, which storage that only appends forbids."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def fill(
    folder: Path, facts: Mapping[str, object], seed: int, tables: dict[str, bytes], studies: Iterable[StudyData]
) -> None:
    checksums, described, keys = {}, {}, {}

    def keep(name: str, content: bytes) -> None:
        _create(folder / name, content)
        checksums[name] = hashlib.sha256(content).hexdigest()

    seeds: dict[object, dict[object, object]] = {}
    for row in csv_rows(tables["limits.csv"]):
        if row["seed"] is not None:
            seeds.setdefault(row["study"], {})[row["series"] or ""] = row["seed"]
    for study in studies:
        account = asdict(study.account) if study.account else None
        described[study.name] = {
            "input_checksums": study.checksums,
            "seeds": seeds.get(study.name, {}),
            "account": account,
        }
        keys[study.name] = study.keys
        if study.cleaned is not None:
            keep(f"data/{study.name}.csv.gz", gzip.compress(study.cleaned, 6, mtime=0))
    config = yaml.safe_dump({"seed": seed, "studies": keys}, sort_keys=False, allow_unicode=True)
    for name, content in (tables | {"config.yaml": config.encode()}).items():
        keep(name, content)
    made = {"seed": seed, "versions": versions(), "code": code_digest(), "files": checksums, "studies": described}
    manifest = json.dumps({"format_version": FORMAT_VERSION, **facts, **made}, indent=1, ensure_ascii=False)
    _create(folder / "manifest.json", manifest.encode())
    _create(folder / _MANIFEST_CHECKSUM, _checksum_line(manifest.encode()))  # last, since it marks the entry as whole
    for each in (*folder.glob("*/"), folder):
        _flush_folder(each)


@dataclass(frozen=True)
class Archive:
    folder: Path

    def newest_first(self) -> list[Entry]:
        """By name, and without those that were never finished."""
        folders = (path.parent for path in self.folder.glob(f"*/{_MANIFEST_CHECKSUM}"))
        return [Entry(folder) for folder in sorted(folders, reverse=True) if _NAME.fullmatch(folder.name)]

    def in_force(self) -> Iterator[Entry]:
        """The entry in force, then those before it. The log gives the order, since the clock may have been wrong."""
        logged = dict.fromkeys(line.in_force for line in reversed(log.lines(self.folder)) if line.in_force)
        yield from (Entry(self.folder / name) for name in logged)
        for entry in self.newest_first():
            if entry.name not in logged and not entry.damage() and entry.manifest["timing"] == "current":
                yield entry

    def _free_name(self, now: datetime) -> str:
        """Runs in quick succession get rising names. A name far ahead comes from a wrong clock, and is passed over."""
        names = [(now + timedelta(seconds=ahead)).strftime(_NAME_FORMAT) for ahead in range(3600)]
        taken = {path.name for path in self.folder.glob("*Z")}
        latest = max((ahead for ahead in range(60) if names[ahead] in taken), default=0)
        return next(name for name in names[latest:] if name not in taken)

    def _allows_renaming(self) -> bool:
        """Storage that only appends keeps this one empty folder."""
        probe = self.folder / ".probe"
        probe.mkdir(parents=True, exist_ok=True)
        try:
            probe.rename(atomic.partial_path(probe)).rmdir()
        except OSError:
            return False
        return True

    def add(
        self, facts: Mapping[str, object], seed: int, limits: bytes, changes: bytes, studies: Iterable[StudyData]
    ) -> Entry:
        now = datetime.now(UTC)
        for leftover in self.folder.glob(f".*{atomic.PARTIAL}"):
            shutil.rmtree(leftover, ignore_errors=True)
        folder = self.folder / self._free_name(now)
        draft = atomic.partial_path(folder) if self._allows_renaming() else folder
        draft.mkdir()
        try:
            created = {"created": now.isoformat(timespec="seconds"), **facts}
            fill(draft, created, seed, {"limits.csv": limits, "changes.csv": changes}, studies)
            if draft != folder:
                atomic.move(draft, folder)
        except BaseException:
            shutil.rmtree(draft, ignore_errors=True)
            raise
        _flush_folder(self.folder)
        return Entry(folder)

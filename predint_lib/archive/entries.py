"""Reads and writes one entry: a folder with limits, their config and data, and a checksum of each file.

The archive is made of entries, and each assessment is one too.
"""

import gzip
import hashlib
import json
import os
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import yaml

from predint_lib.common.provenance import code_digest, versions
from predint_lib.config.load import parse_yaml, validated
from predint_lib.config.schema import Config
from predint_lib.errors import InputError
from predint_lib.results.account import Account
from predint_lib.results.sheets import csv_rows

FORMAT_VERSION = 3
MANIFEST_CHECKSUM = "manifest.sha256"
_GZIP_LEVEL = 4  # the usual 6 takes twice as long, for a tenth less
_RESTORE = "Restore the entry from a backup."


def _checksum_line(manifest: bytes) -> bytes:
    """The manifest's checksum, as sha256sum writes it."""
    return f"{hashlib.sha256(manifest).hexdigest()}  manifest.json\n".encode()


@lru_cache(4)  # each study of a run asks for it
def _parsed_config(content: bytes, source: str) -> Config:
    return validated(Config, parse_yaml(content.decode(), source), source)


@dataclass(frozen=True)
class StudyData:
    """What an entry keeps of a study. One that failed has no table and no account."""

    name: str
    keys: dict[str, Any]
    checksums: dict[str, str]
    cleaned: bytes | None  # as `packed` gives it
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
            is_sound = is_later or (self.folder / MANIFEST_CHECKSUM).read_bytes() == _checksum_line(content)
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
        """Raises InputError if the study's table is damaged."""
        return self._data_file(study) in self.manifest["files"] and bool(self.read(self._data_file(study)))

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


def flush_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and some shares cannot flush one
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _create(path: Path, content: bytes) -> None:
    """Writes a new file in place, since storage that only appends forbids renaming."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def packed(parts: Iterable[bytes]) -> bytes:
    """A cleaned table's CSV as an entry keeps it: in gzip, without a time."""
    packer = zlib.compressobj(_GZIP_LEVEL, wbits=16 + zlib.MAX_WBITS)
    return b"".join([*map(packer.compress, parts), packer.flush()])


def fill(
    folder: Path, facts: Mapping[str, object], seed: int, tables: dict[str, bytes], studies: Iterable[StudyData]
) -> None:
    """Writes an entry into a new folder. `facts` go into its manifest, and `tables` are its result files."""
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
            keep(f"data/{study.name}.csv.gz", study.cleaned)
    config = yaml.safe_dump({"seed": seed, "studies": keys}, sort_keys=False, allow_unicode=True)
    for name, content in (tables | {"config.yaml": config.encode()}).items():
        keep(name, content)
    made = {"seed": seed, "versions": versions(), "code": code_digest(), "files": checksums, "studies": described}
    manifest = json.dumps({"format_version": FORMAT_VERSION, **facts, **made}, indent=1, ensure_ascii=False)
    _create(folder / "manifest.json", manifest.encode())
    _create(folder / MANIFEST_CHECKSUM, _checksum_line(manifest.encode()))  # last, since it marks the entry as whole
    for each in (*folder.glob("*/"), folder):
        flush_folder(each)

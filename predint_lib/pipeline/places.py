"""Refuses places that a run could not write to safely."""

import errno
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from predint_lib.config.schema import Config
from predint_lib.errors import ConfigError
from predint_lib.pipeline import layout

# As long as the longest path below a study's folder: Windows limits whole paths.
_DEEPEST = "x" * 64
_SHORT = 30


def check_archive_place(config: Config) -> None:
    archive = Path(config.archive).resolve()
    for ours in (layout.WORK, layout.STUDIES, layout.LOGS, layout.STATE.parent):
        if archive.is_relative_to(ours.resolve()):
            raise ConfigError(f"`archive` lies in {ours}, which runs clear out. Choose another folder.")
    if archive.exists() and not archive.is_dir():
        raise ConfigError(f"`archive` names the file {config.archive}. Choose a folder.")


def _try_names(names: list[str], folder: Path) -> None:
    for name in names:
        try:
            (folder / name).mkdir()
            (folder / name / _DEEPEST).mkdir()
        except FileExistsError:
            other = next(each for each in names if (folder / each).samefile(folder / name))
            raise ConfigError(
                f"This file system cannot tell the studies {other!r} and {name!r} apart. Rename one."
            ) from None
        except (OSError, UnicodeError) as error:
            if getattr(error, "errno", None) not in (errno.ENOSPC, errno.EDQUOT):
                why = getattr(error, "strerror", error)
                raise ConfigError(
                    f"This file system cannot store a folder for the study {name!r} ({why}). "
                    "Give it a short name of the letters a to z; `title` takes any text."
                ) from None


def check_folder_names(names: list[str]) -> None:
    """The config allows only names that are safe anywhere if they are short and ASCII. The others are tried."""
    if not all(name.isascii() and len(name) <= _SHORT for name in names):
        with suppress(OSError), TemporaryDirectory(prefix=".names", dir=Path()) as folder:
            _try_names(names, Path(folder))

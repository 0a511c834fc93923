"""What a result depends on besides its data and config: this code, and the libraries under it."""

import hashlib
import platform
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

from predint_lib.common import __version__

PACKAGE = Path(__file__).resolve().parent.parent
# Whatever reads, computes or draws; a new release of any of them recomputes every study.
LIBRARIES = (
    *("numpy", "scipy", "pandas", "statsmodels", "matplotlib"),
    *("charset-normalizer", "python-calamine", "xlrd", "pyreadstat", "pyarrow", "python-dateutil"),
    *("pyyaml", "pydantic"),
)


@cache
def versions() -> dict[str, str]:
    """The release of this package, of Python, and of each of those libraries that is installed."""
    found = {"predint-lib": __version__, "python": platform.python_version()}
    for name in LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    with suppress(ImportError):  # Python can be built without it
        found["sqlite"] = import_module("sqlite3").sqlite_version
    return found


@cache
def code_digest() -> str:
    """Changes with any of this package's code, and with any of those versions."""
    digest = hashlib.sha256(repr(versions()).encode())
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in (".py", ".html", ".css", ".js", ".xml") and "bundled" not in path.relative_to(PACKAGE).parts:
            digest.update(f"\0{path.relative_to(PACKAGE).as_posix()}\0".encode() + path.read_bytes())
    return digest.hexdigest()


def bundled(name: str) -> Path:
    """A file or folder of the checkout that a wheel carries inside the package."""
    return inside if (inside := PACKAGE / "bundled" / name).exists() else PACKAGE.parent / name

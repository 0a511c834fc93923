"""What a result depends on besides its data and config: this code, and the libraries under it."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from predint_lib import __version__

PACKAGE = Path(__file__).resolve().parent.parent
# Whatever reads, computes or draws; a new release of any of them recomputes every study.
_LIBRARIES = ("numpy", "scipy", "pandas", "matplotlib", "charset-normalizer", "python-calamine", "pyreadstat")


@cache
def versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in _LIBRARIES}
    return {"predint-lib": __version__, "python": platform.python_version(), **libraries}


@cache
def code_digest() -> str:
    digest = hashlib.sha256(repr(versions()).encode())
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in (".py", ".html", ".css", ".js") and "bundled" not in path.relative_to(PACKAGE).parts:
            digest.update(f"\0{path.relative_to(PACKAGE).as_posix()}\0".encode() + path.read_bytes())
    return digest.hexdigest()

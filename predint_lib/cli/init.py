"""`predint init`."""

import os
import shlex
import sys
from collections.abc import Mapping
from contextlib import chdir
from functools import partial
from pathlib import Path

from predint_lib.cli.output import say
from predint_lib.config import DEFAULT_PATH, UNDECIDED
from predint_lib.config.reference import json_schema
from predint_lib.errors import ConfigError, InputError

_EXAMPLE = Path(__file__).with_name("example")
_MOST_LINES = 50  # of the check, which follows the answers on the same two screens


def _write(folder: Path, files: Mapping[Path, bytes]) -> None:
    files = {**files, Path("config/schema.json"): json_schema().encode()}
    for name in files:
        for parent in (folder / name).parents:
            if parent.exists() and not parent.is_dir():
                raise ConfigError(f"{parent} is a file, where a folder is needed. Choose another place.")
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            with (folder / name).open("xb") as file:
                file.write(content)
            say(f"Wrote {folder / name}")
        except FileExistsError:
            say(f"Kept {folder / name}, which already exists")


def _in(folder: Path, command: str) -> str:
    return command if folder == Path() else f"cd {shlex.quote(str(folder))} && {command}"


def write_example(folder: Path) -> None:
    paths = sorted(path for path in _EXAMPLE.rglob("*") if path.is_file())
    _write(folder, {path.relative_to(_EXAMPLE): path.read_bytes() for path in paths})
    say(f"Next: {_in(folder, 'predint run')}")


def _seen_from(folder: Path, source: Path) -> str:
    """Relative if it lies in the project, which can then be moved as a whole."""
    source, folder = source.parent.resolve() / source.name, folder.resolve()
    return (source.relative_to(folder) if source.is_relative_to(folder) else source).as_posix()


def _free_place(folder: Path) -> Path:
    places = (Path(f"config/draft_{number}.yaml" if number else DEFAULT_PATH) for number in range(sys.maxsize))
    return next(place for place in places if not os.path.lexists(folder / place))


def write_draft(folder: Path, source: Path) -> int:
    from predint_lib.cli.check import check_studies
    from predint_lib.cli.dialogue import agree, is_attended, say_answers
    from predint_lib.drafting.interview import interview
    from predint_lib.drafting.writing import config_text

    data, place = _seen_from(folder, source), _free_place(folder)
    ask = partial(interview, data, root=Path() if Path(data).is_absolute() else folder)
    found, is_agreed = agree(ask) if is_attended() else (ask({}), False)
    if found.failure:
        raise InputError(found.failure)
    if not is_agreed:
        say_answers(found)
    _write(folder, {place: config_text(found, is_agreed).encode()})
    is_first = place == Path(DEFAULT_PATH)
    if not is_first:
        say(f"Kept {folder / DEFAULT_PATH}, which already exists. Copy into it the studies that you want.")
    if found.open:
        say(f"The data leave this open; answer at each line marked {UNDECIDED}:")
        say("\n".join(f"  {question.text}" for question in found.open))
        say(f"Next: {_in(folder, 'predint check')}")
        return 0
    say()
    with chdir(folder):
        status = check_studies(place.as_posix(), None, most_lines=_MOST_LINES)
    if not is_agreed:
        say(f"These are guesses. Agree to them in `predint app`, or delete `unconfirmed` in {folder / place}.")
    if is_first and not status:
        say(f"Next: {_in(folder, 'predint run')}")
    return status

"""`predint init`."""

import shlex
from pathlib import Path

from predint_lib.cli.output import say
from predint_lib.config.reference import json_schema
from predint_lib.errors import ConfigError

_EXAMPLE = Path(__file__).with_name("example")


def write_example(folder: Path) -> None:
    files = {path.relative_to(_EXAMPLE): path.read_bytes() for path in sorted(_EXAMPLE.rglob("*")) if path.is_file()}
    files[Path("config/schema.json")] = json_schema().encode()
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
    say(f"Next: {'' if folder == Path() else f'cd {shlex.quote(str(folder))} && '}predint run")

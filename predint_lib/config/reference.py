"""The JSON schema for editors and the reference page, both made from the config's own classes.

`python -m predint_lib.config.reference` (`make docs`) rewrites them.
"""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import get_args, get_origin

from pydantic import BaseModel

from predint_lib.config.schema import Config, Study

_INTRODUCTION = """\
# Config reference

<!-- Made from predint_lib/config by `make docs`; edit it there. -->

Paths are relative to the working folder. An unknown or repeated key is an error. Labels mean the text as typed, so
`007`, `NO` and `2020-01-01` need no quotes. [Shaping the data](shaping.md) explains how the keys work together, and
[`config/schema.json`](../config/schema.json) lets an editor complete and check them.

A dot means "within": `future.size` is written `future: {size: 50}`. `recode`, `exclude` and `acknowledge` each take a
list of such entries. [Editing the config](../config/README.md) shows whole examples.
"""


def json_schema() -> str:
    schema = Config.model_json_schema()
    # Any key of a study may come from `defaults` or a YAML merge, so none is required of the entry itself.
    del schema["$defs"]["Study"]["required"]
    described = schema["properties"]["defaults"]["description"]
    schema["properties"]["defaults"] = {"$ref": "#/$defs/Study", "description": described}
    return (
        json.dumps({"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}, indent=1, ensure_ascii=False)
        + "\n"
    )


def _blocks(kind: object) -> Iterator[type[BaseModel]]:
    """The classes whose keys can stand within a key of this type."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind
    for inner in get_args(kind) if get_origin(kind) is not dict else ():
        yield from _blocks(inner)


def _rows(block: type[BaseModel], prefix: str = "") -> Iterator[str]:
    properties = block.model_json_schema()["properties"]
    for key, field in block.model_fields.items():
        default = "required" if field.is_required() else ""
        if isinstance(field.default, str | int | float):
            default = f"`{json.dumps(field.default).strip(chr(34))}`"
        choices: list[str] = next(
            (each["enum"] for each in (properties[key], *properties[key].get("anyOf", ())) if "enum" in each), []
        )
        meaning = f"{', '.join(f'`{choice}`' for choice in choices)}. " if choices else ""
        meaning += " ".join((field.description or "").split()).replace("|", "\\|")
        yield f"| `{prefix}{key}` | {default} | {meaning} |"


def _study_rows() -> Iterator[str]:
    """Each key of a study, followed by the keys within it."""
    for row, (key, field) in zip(_rows(Study), Study.model_fields.items(), strict=True):
        yield row
        for block in dict.fromkeys(_blocks(field.annotation)):
            yield from _rows(block, f"{key}.")


def markdown() -> str:
    lines = [_INTRODUCTION]
    for title, rows in (("Top level", _rows(Config)), ("A study", _study_rows())):
        lines += [f"## {title}", "", "| Key | Default | Meaning |", "|---|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    Path("config/schema.json").write_text(json_schema(), encoding="utf-8")
    Path("docs/config.md").write_text(markdown(), encoding="utf-8")

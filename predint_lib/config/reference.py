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


def _blocks(kind: object, is_listed: bool = False) -> Iterator[tuple[type[BaseModel], bool]]:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        yield kind, is_listed
    for inner in get_args(kind) if get_origin(kind) is not dict else ():
        yield from _blocks(inner, is_listed or get_origin(kind) is list)


def _sections() -> Iterator[tuple[str, type[BaseModel]]]:
    yield from (("Top level", Config), ("A study", Study))
    for key, field in Study.model_fields.items():
        for block, is_listed in dict.fromkeys(_blocks(field.annotation)):
            yield f"An entry of `{key}`" if is_listed else f"`{key}`", block


def markdown() -> str:
    lines = [_INTRODUCTION]
    for title, block in _sections():
        lines += [f"## {title}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        properties = block.model_json_schema()["properties"]
        for key, field in block.model_fields.items():
            default = "required" if field.is_required() else ""
            if isinstance(field.default, str | int | float):
                default = f"`{json.dumps(field.default).strip(chr(34))}`"
            choices: list[str] = next(
                (each["enum"] for each in (properties[key], *properties[key].get("anyOf", ())) if "enum" in each), []
            )
            meaning = f"{', '.join(f'`{choice}`' for choice in choices)}: " if choices else ""
            meaning += " ".join((field.description or "").split()).replace("|", "\\|")
            lines.append(f"| `{key}` | {default} | {meaning} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    Path("config/schema.json").write_text(json_schema(), encoding="utf-8")
    Path("docs/config.md").write_text(markdown(), encoding="utf-8")

"""Reads a config file, and says what is wrong with it in the user's terms."""

import codecs
import re
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from predint_lib.config import UNDECIDED
from predint_lib.config.schema import Config
from predint_lib.config.values import Unset
from predint_lib.errors import ConfigError, InputError, suggestion

_MOST_NODES = 2_000_000
_MOST_PROBLEMS = 20
_Model = TypeVar("_Model", bound=BaseModel)


class _PlainData:
    """YAML nodes to dicts, lists and text. Nothing is typed here, so `NO`, `007` and `2020-01-01` stay as written."""

    def __init__(self, name: str) -> None:
        self.name, self.nodes = name, 0

    def refuse(self, node: yaml.Node, problem: str) -> ConfigError:
        return ConfigError(f"{self.name}, line {node.start_mark.line + 1}: {problem}")

    def of(self, node: yaml.Node) -> Any:
        self.nodes += 1
        if self.nodes > _MOST_NODES:
            raise self.refuse(node, "the config is too large once its aliases are filled in. Use fewer.")
        if not node.tag.startswith("tag:yaml.org,2002:") or "python" in node.tag:
            raise self.refuse(node, f"the tag {node.tag!r} is not supported. Put text that starts with '!' in quotes.")
        if isinstance(node, yaml.ScalarNode):
            return Unset(node.value) if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.of(item) for item in node.value]
        own: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.refuse(key, "a key must be plain text. Put it in quotes.")
            if key.value == UNDECIDED and isinstance(value, yaml.ScalarNode) and value.value.endswith("?"):
                answer = "Remove the `#` before the keys of your answer, which stand under that line; then delete it."
                raise self.refuse(key, f"`predint init` could not tell: {value.value} {answer}")
            if key.tag.endswith(":merge"):
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(source, yaml.MappingNode):
                        raise self.refuse(key, "`<<` needs an alias of a block of keys.")
                    inherited = self.of(source) | inherited
            elif key.value in own:
                raise self.refuse(key, f"the key {key.value!r} is repeated. Keep one, or rename the other.")
            else:
                own[key.value] = self.of(value)
        return inherited | own


def parse_yaml(text: str, name: str) -> Any:
    try:
        node = yaml.compose(text, yaml.SafeLoader)
        return None if node is None else _PlainData(name).of(node)
    except RecursionError:
        raise ConfigError(f"{name} is nested too deeply, or an alias refers to itself.") from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{name}, line {mark.line + 1}" if mark else name
        raise ConfigError(
            f"{place}: this is not valid YAML ({getattr(error, 'problem', None) or error}). Indent with spaces, and "
            "put text in single quotes if it has ': ' or '#', or starts with a sign such as ` or %."
        ) from None


def _problem(error: ErrorDetails) -> str:
    context, given = error.get("ctx", {}), error["input"]
    if error["type"] == "value_error":
        return str(context["error"])
    if error["type"] == "missing":
        return "is missing. Add it."
    if error["type"] == "literal_error":
        return f"cannot be {given!r}. {suggestion(str(given), re.findall(r'[a-z_]{3,}', context['expected']))}"
    if error["type"] in ("too_short", "string_too_short"):
        return "is empty. Fill it in, or leave it out."
    kinds = {
        "dict_type": "must be a block of `name: value` lines",
        "list_type": "must be a list, each entry starting with '- '",
        "bool_parsing": "must be true or false",
        "int_from_float": "must be a whole number",
    }
    return f"{kinds.get(error['type'], error['msg'].replace('Input should', 'must'))}, not {str(given)[:80]!r}."


def validated(model: type[_Model], given: object, name: str) -> _Model:
    try:
        return model.model_validate(given)
    except ValidationError as errors:
        lines = []
        for error in errors.errors()[:_MOST_PROBLEMS]:
            place = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
            # Checks shared with the library raise whole sentences; the config's own continue the key's name.
            whole = isinstance(error.get("ctx", {}).get("error"), InputError)
            subject = place.lstrip(".") + (":" if whole and place else "") or ("" if whole else "it")
            lines.append(f"{name}: {subject} {_problem(error)}".replace(":  ", ": "))
        raise ConfigError("\n".join(lines)) from None


def parse_day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise ConfigError(f"The as-of date must be a day written as YYYY-MM-DD, not {text!r}.") from None


def load_config(path: str | Path) -> Config:
    try:
        content = Path(path).read_bytes()
        text = content.decode("utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8-sig")
    except FileNotFoundError:
        raise ConfigError(
            f"There is no config file {path}. Run `predint init` to write one, or name yours with --configfile."
        ) from None
    except OSError as error:
        raise ConfigError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path}, line {line}: this is not UTF-8. Save the file as UTF-8.") from None
    given = parse_yaml(text, str(path))
    if not isinstance(given, Mapping):
        raise ConfigError(f"{path} has no `studies:` block. `predint init` writes an example.")
    return validated(Config, given, str(path))

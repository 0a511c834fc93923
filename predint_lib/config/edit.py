"""Changes a config file's text: applies a fix, or adds, replaces or removes a study.

Only the characters that must change are replaced, so comments and layout stay. (A YAML library that writes the whole
document again also changes its indentation, spacing and line breaks.) Each result is read back before it is returned.
"""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import yaml

from predint_lib.common.fixes import Edit, apply_to, flow
from predint_lib.config import UNDECIDED
from predint_lib.config.load import parse_yaml
from predint_lib.config.schema import _with_defaults
from predint_lib.config.values import Unset, listed
from predint_lib.errors import ConfigError, suggestion

_NAME = "The config"
_BOM = "\ufeff"
_STUDY_DEPTH = 2  # the document is 0 and `studies` 1; down to here, new keys get a line each
_MOST_SPLICES = 2000  # one for each changed value or alias; the bound only rules out an endless loop
_REST_OF_LINE = re.compile(r"[^\r\n]*")


def decoded(content: bytes) -> tuple[str, str]:
    """A config file's text and encoding. `text.encode(encoding)` gives the same bytes, with any BOM and CRLF."""
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(content[:2], "utf-8")
    try:
        return content.decode(encoding), encoding
    except UnicodeDecodeError:
        raise ConfigError(f"{_NAME} is not UTF-8. Save the file as UTF-8.") from None


def study_keys(text: str, study: str) -> dict[str, Any]:
    """The keys that apply to a study, with those from `defaults`. Every value is text, as it was typed."""
    document = _read(text)
    keys = _with_defaults(_own_keys(document, study), _block(document.get("defaults")))
    return {key: value for key, value in keys.items() if not isinstance(value, Unset)}


def apply_fix(text: str, study: str, fix: Iterable[Edit]) -> str:
    """The config with the fix applied to this study alone."""
    document, keys = _read(text), study_keys(text, study)
    own = dict(_own_keys(document, study))
    for edit in fix:
        apply_to(keys, [_without_known_rules(edit, keys)])
        # A study's key replaces the default whole, so it must repeat what it inherited.
        if (key := edit.key.split(".")[0]) in keys:
            own[key] = keys[key]
        elif key in _block(document.get("defaults")):
            own[key] = None
        else:
            own.pop(key, None)
    return put_study(text, study, own)


def put_study(text: str, study: str, keys: Mapping[str, Any]) -> str:
    """The config with this study added at the end, or replaced. Keys that stay as they are keep their comments.

    `defaults` still apply to the study, but for keys whose value is None. `text` may be empty.
    """
    document = _read(text)
    return _rewritten(text, document | {"studies": _block(document.get("studies")) | {study: dict(keys)}})


def remove_study(text: str, study: str) -> str:
    document = _read(text)
    _own_keys(document, study)
    others = {name: keys for name, keys in document["studies"].items() if name != study}
    return _rewritten(text, document | {"studies": others})


def _block(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _own_keys(document: Mapping[str, Any], study: str) -> dict[str, Any]:
    if study not in (studies := _block(document.get("studies"))):
        raise ConfigError(f"{_NAME} has no study {study!r}. {suggestion(study, studies)}".strip())
    return _block(studies[study])


def _without_known_rules(edit: Edit, keys: Any) -> Edit:
    """A rule that the file has, where every number is text, is not added again."""
    if edit.action != "add":
        return edit
    for key in edit.key.split("."):
        keys = _block(keys).get(key)
    present: Any = listed(keys)
    return replace(edit, value=[rule for rule in edit.value if not any(_same(rule, each) for each in present)])


# Reading, with the place of every value


class _Alias(yaml.ScalarNode):
    """`*name`, at the place where it is written."""

    target: yaml.Node


class _Composer(yaml.SafeLoader):
    def compose_node(self, parent: Any, index: Any) -> Any:
        if not self.check_event(yaml.AliasEvent):
            return super().compose_node(parent, index)
        event = self.peek_event()
        alias = _Alias("", event.anchor, event.start_mark, event.end_mark)
        alias.target = super().compose_node(parent, index)  # type: ignore[assignment]
        return alias


def _is_merge(key: yaml.Node) -> bool:
    return key.tag.endswith(":merge")


def _value(node: yaml.Node) -> Any:
    if isinstance(node, _Alias):
        return _value(node.target)
    if isinstance(node, yaml.ScalarNode):
        return Unset(node.value) if node.tag.endswith(":null") else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_value(item) for item in node.value]
    return _merged(node) | {str(_value(key)): _value(value) for key, value in node.value if not _is_merge(key)}


def _merged(node: yaml.Node) -> dict[str, Any]:
    """What a block takes from others by `<<`. The first source wins."""
    sources: list[Any] = [listed(_value(value)) for key, value in node.value if _is_merge(key)]
    return {key: value for each in reversed(sources) for block in reversed(each) for key, value in block.items()}


def _read(text: str) -> dict[str, Any]:
    # The loader says what is wrong with the file. It also refuses a draft's open question, which an edit may settle.
    parse_yaml(text.replace(UNDECIDED, UNDECIDED.lower()), _NAME)
    root = yaml.compose(text, _Composer)
    if not isinstance(document := Unset() if root is None else _value(root), dict | Unset):
        raise ConfigError(f"{_NAME} has no `studies:` block. `predint init` writes an example.")
    return _block(document)


def _same(one: Any, other: Any) -> bool:
    """Whether the loader reads both alike: 3 and "3" are the same, but null and "null" are not."""
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(_same(value, other[key]) for key, value in one.items())
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return _scalar(one) == _scalar(other)


def _scalar(value: Any) -> object:
    if isinstance(value, Mapping | list | tuple):
        return type(value)
    text = flow(value) if value is None or isinstance(value, int | float) else str(value)
    return text, value is None or isinstance(value, Unset)


def _children(node: yaml.Node) -> list[yaml.Node]:
    if isinstance(node, yaml.MappingNode):
        return [part for pair in node.value for part in pair]
    return node.value if isinstance(node, yaml.SequenceNode) else []


def _aliases(node: yaml.Node) -> Iterator[_Alias]:
    if isinstance(node, _Alias):
        yield node
    for child in _children(node):
        yield from _aliases(child)


# Writing


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return (str(value) or '!!null ""') if isinstance(value, Unset) else flow(value)


def _after_colon(value: Any, column: int, depth: int) -> str:
    """A value for a key in this column. Studies, their keys and their rules get a line each."""
    indent = "\n" + " " * (column + 2)
    if value and isinstance(value, Mapping) and depth <= _STUDY_DEPTH:
        return "".join(
            f"{indent}{flow(key)}:{_after_colon(each, column + 2, depth + 1)}" for key, each in value.items()
        )
    if value and isinstance(value, list | tuple) and all(isinstance(each, Mapping) for each in value):
        return "".join(f"{indent}- {_inline(each)}" for each in value)
    return f" {_inline(value)}"


@dataclass(frozen=True)
class _Splice:
    """Text to put in place of some characters of a node."""

    node: yaml.Node
    start: int
    end: int
    text: str = ""


class _Editor:
    """Finds the first place at which a text differs from the wanted values, and the splice that mends it."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.root = cast("yaml.MappingNode", yaml.compose(text, _Composer))

    def end(self, node: yaml.Node) -> int:
        """Where a node's last character is. The parser's mark for a block lies after any comments that follow it."""
        if isinstance(node, yaml.CollectionNode) and not node.flow_style:
            return self.end(_children(node)[-1])
        is_text_block = getattr(node, "style", None) in ("|", ">")
        return len(self.text[: node.end_mark.index].rstrip()) if is_text_block else node.end_mark.index

    def line_end(self, index: int) -> int:
        return next(_REST_OF_LINE.finditer(self.text, index)).end()

    def line_start(self, index: int) -> int:
        return max(self.text.rfind(mark, 0, index) for mark in "\r\n") + 1

    def entries(self, node: yaml.CollectionNode) -> list[tuple[int, int]]:
        """The start and end of each key with its value, or of each item with its dash."""
        if isinstance(node, yaml.MappingNode):
            return [(key.start_mark.index, self.end(value)) for key, value in node.value]
        spans, after = [], node.start_mark.index
        for item in node.value:
            start = item.start_mark.index
            if not node.flow_style:
                marks = re.finditer(r"[#&!][^\r\n]*|-", self.text[after:start])
                start = after + next((mark.start() for mark in marks if mark[0] == "-"), 0)
            spans.append((start, after := self.end(item)))
        return spans

    def appended(self, node: yaml.CollectionNode, value: Any, key: str | None = None, depth: int = 0) -> _Splice:
        start, end = self.entries(node)[-1]
        if node.flow_style:
            return _Splice(node, end, end, f", {'' if key is None else flow(key) + ': '}{_inline(value)}")
        column = start - self.line_start(start)
        entry = f"- {_inline(value)}" if key is None else f"{flow(key)}:{_after_colon(value, column, depth)}"
        gap = "\n" if depth == _STUDY_DEPTH and key is not None else ""
        return _Splice(node, self.line_end(end), self.line_end(end), f"{gap}\n{' ' * column}{entry}")

    def removed(self, node: yaml.CollectionNode, position: int) -> _Splice:
        """For one of several entries."""
        spans = self.entries(node)
        start, end = spans[position]
        if not node.flow_style and not self.text[self.line_start(start) : start].strip():
            end = self.line_end(end)
            return _Splice(node, self.line_start(start), end + (2 if self.text.startswith("\r\n", end) else 1))
        if position + 1 < len(spans):
            return _Splice(node, start, spans[position + 1][0])
        return _Splice(node, spans[position - 1][1], end)

    def within(self, node: yaml.Node, wanted: Any, depth: int) -> _Splice | None:
        """A change to one entry of a block or list. None if the node must be replaced whole."""
        if not (wanted and node.value):
            return None
        if isinstance(node, yaml.MappingNode) and isinstance(wanted, Mapping):
            return self.within_block(node, wanted, depth)
        if isinstance(node, yaml.SequenceNode) and isinstance(wanted, list | tuple):
            return self.within_list(node, list(wanted), depth)
        return None

    def within_block(self, node: yaml.MappingNode, wanted: Mapping[str, Any], depth: int) -> _Splice:
        present = _value(node)
        own = {str(_value(key)): position for position, (key, _) in enumerate(node.value) if not _is_merge(key)}
        for name, value in wanted.items():
            if name in present and _same(present[name], value):
                continue
            if name not in own:
                return self.appended(node, value, name, depth + 1)
            key, old = node.value[own[name]]
            return self.within(old, value, depth + 1) or self.replaced(node, key, old, value, depth + 1)
        name = next(name for name in present if name not in wanted)
        if name in own:
            return self.removed(node, own[name])
        # A merged key cannot be taken away, so the others are spelt out without it.
        key, old = next(pair for pair in node.value if _is_merge(pair[0]))
        kept = {each: value for each, value in _merged(node).items() if each in wanted}
        return self.replaced(node, key, old, kept, _STUDY_DEPTH + 1)

    def within_list(self, node: yaml.SequenceNode, wanted: list[Any], depth: int) -> _Splice:
        present = _value(node)
        pairs = enumerate(zip(present, wanted, strict=False))
        position = next((position for position, pair in pairs if not _same(*pair)), min(len(present), len(wanted)))
        if position == len(present):
            return self.appended(node, wanted[position])
        if len(present) > len(wanted):
            return self.removed(node, position)
        old, value = node.value[position], wanted[position]
        padding = " " if old.start_mark.index == self.end(old) else ""
        whole = _Splice(old, old.start_mark.index, self.end(old), padding + _inline(value))
        return self.within(old, value, depth + 1) or whole

    def replaced(self, block: yaml.MappingNode, key: yaml.Node, old: yaml.Node, value: Any, depth: int) -> _Splice:
        written = f" {_inline(value)}" if block.flow_style else _after_colon(value, key.start_mark.column, depth)
        start, end = key.end_mark.index, self.end(old)
        # A comment on the key's line stays there.
        line_end = self.line_end(start)
        beside = self.text[end:line_end] if end <= line_end else self.text[start : min(old.start_mark.index, line_end)]
        comment = re.search(r"\s+#.*", beside)
        if comment and not block.flow_style:
            first, mark, rest = written.partition("\n")
            return _Splice(old, start, max(end, line_end), f":{first}{comment[0]}{mark}{rest}")
        return _Splice(old, start, end, f":{written}")

    def sparing_others(self, splice: _Splice) -> _Splice:
        """The splice, or first an alias spelt out, if what it stands for would change or vanish."""
        for alias in _aliases(self.root):
            if _has(alias.target, splice.node) or splice.start <= alias.target.start_mark.index < splice.end:
                return _Splice(alias, alias.start_mark.index, alias.end_mark.index, _inline(_value(alias)))
        return splice


def _has(outer: yaml.Node, node: yaml.Node) -> bool:
    return outer is node or any(_has(child, node) for child in _children(outer))


def _rewritten(text: str, wanted: dict[str, Any]) -> str:
    bom, text = (_BOM, text[1:]) if text.startswith(_BOM) else ("", text)
    newline = "\r\n" if "\r\n" in text else "\n"
    if not _read(text):
        comments = "".join(line + newline for line in text.splitlines() if line.lstrip().startswith("#"))
        text = f"{comments}studies:{newline}"
    try:
        for _ in range(_MOST_SPLICES):
            if _same(_value((editor := _Editor(text)).root), wanted):
                _read(text)
                return bom + text
            splice = editor.sparing_others(editor.within_block(editor.root, wanted, 0))
            text = text[: splice.start] + splice.text.replace("\n", newline) + text[splice.end :]
    except yaml.YAMLError:
        pass
    raise ConfigError(f"{_NAME} is written in a way that cannot be edited safely. Make this change by hand.")

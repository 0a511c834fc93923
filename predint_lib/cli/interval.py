"""`predint interval`."""

import sys
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from predint_lib.analysis.limits import analyse, limit_rows
from predint_lib.cli.output import say, say_note
from predint_lib.common.labels import spoken
from predint_lib.config.load import parse_day, parse_yaml, validated
from predint_lib.config.schema import Study
from predint_lib.errors import ConfigError, InputError, Note
from predint_lib.reading.files import Contents
from predint_lib.report.sentences import headlines
from predint_lib.results.account import Account
from predint_lib.results.columns import LIMITS, Cell, Row, settled
from predint_lib.results.records import SeriesResult
from predint_lib.results.sheets import csv_bytes
from predint_lib.studies.load import load

_NESTED = {
    "future": (
        "size",
        "future_exposure",
        "m",
        "mean_of",
        "rows",
        "future_data",
        "future_where",
        "simultaneous",
        "same_study",
    ),
    "tolerance_interval": ("content", "confidence"),
    "join": ("join_data", "join_key"),
    "window": ("window_years", "window_last"),
}
_SHOWN = ("future", "size", "expected", "lower", "upper", "observed", "cover")


def _condition(option: str, pairs: Sequence[str]) -> dict[str, list[str]]:
    condition: dict[str, list[str]] = {}
    for pair in pairs:
        column, equals, value = pair.partition("=")
        if not equals:
            raise ConfigError(f"--{option.replace('_', '-')} takes COLUMN=VALUE, not {pair!r}.")
        condition.setdefault(column, []).append(value)
    return condition


def _recode(given: str) -> dict[str, object]:
    if given.count("=") < 2:
        raise ConfigError(f"--recode takes COLUMN=OLD=NEW, not {given!r}.")
    pair, _, new = given.rpartition("=")
    return {"where": _condition("recode", [pair]), "set": {pair.partition("=")[0]: new}}


def _set(keys: dict[str, Any], given: str) -> None:
    """A block joins what the other options say of it; `future.m` is `m` in the block `future`."""
    name, equals, text = given.partition("=")
    if not equals:
        raise ConfigError(f"--set takes KEY=VALUE, such as animal=USUBJID, not {given!r}.")
    value = parse_yaml(text, f"--set {name}")
    key, dot, inner = name.strip().partition(".")
    value, old = {inner: value} if dot else value, keys.get(key)
    if isinstance(old, dict) and isinstance(value, dict):
        value = old | value
    keys[key] = [*(old or ()), *value] if key in ("recode", "exclude") and isinstance(value, list) else value


def _study(options: Mapping[str, Any]) -> Study:
    keys = {
        name: value
        for name, value in options.items()
        if value not in (None, (), []) and name not in ("as_of", "seed", "csv", "set")
    }
    for name in keys.keys() & {"size", "rows"}:
        keys[name] = [part for each in keys[name] for part in each.split(",")]
        if name == "size" and any(len(part) > 1 and part.startswith("0") for part in keys[name]):
            raise ConfigError("--size takes no thousands separator: a comma starts another group.")
    for name in keys.keys() & {"where", "future_where"}:
        keys[name] = _condition(name, keys[name])
    if "join" in keys:
        keys["join_data"] = keys.pop("join")
    keys["recode"] = [_recode(each) for each in keys.get("recode", ())]
    keys["exclude"] = [{"where": _condition("exclude", [each]), "reason": each} for each in keys.get("exclude", ())]
    for block, names in _NESTED.items():
        if given := {name.removeprefix(f"{block}_"): keys.pop(name) for name in names if name in keys}:
            keys[block] = given
    for given in options["set"] or ():
        _set(keys, given)
    return validated(Study, keys, "The study that the options describe")


def _cell(cell: Cell) -> Text:
    if isinstance(cell, bool):
        return Text("inside" if cell else "OUTSIDE")
    if isinstance(cell, float):
        return Text(f"{cell:.7g}")
    return Text("" if cell is None else "".join(filter(str.isprintable, str(cell))))


def _print_series(study: Study, result: SeriesResult, rows: list[Row], said: list[Note]) -> None:
    say(f"\n{spoken(result.series.label)}" if result.series.label else "")
    if result.interval is None:
        say(f"No limits. {result.series.skipped}")
        return
    say(f"These limits are for {result.series.question}. {result.variance}".strip())
    for sentence in headlines(study, result):
        say(sentence)
    shown = [column for column in _SHOWN if any(row[column] not in (None, "") for row in rows)]
    table = Table(*shown, box=None, header_style=None)
    for row in rows:
        table.add_row(*(_cell(row[column]) for column in shown))
    Console(width=None if sys.stdout.isatty() else 1000).print(table)
    for rule in result.audit.rules if result.audit else ():
        say(f"True coverage of {rule.rule}: {rule.coverage:.1%} ± {rule.error:.1%}")
    for note in result.notes:
        if note not in said:
            say_note(note)


def _print_account(account: Account) -> None:
    for file in account.files:
        fates = ", ".join(f"{tally.count:,} {tally.fate}" for tally in (*file.set_aside, *file.fates))
        say(f"{file.path}: {file.rows_read:,} rows read; {fates}.")
    for note in account.notes:
        say_note(note)


def print_interval(options: Mapping[str, Any]) -> int:
    study, seed, name = _study(options), options["seed"], Path(options["data"]).stem
    as_of = parse_day(options["as_of"]) if options["as_of"] else date.today()
    account, results = analyse(None, load(study, Contents(study.files)), as_of, seed)
    if not options["csv"]:
        _print_account(account)
    rows: list[Row] = []
    for result in results:
        own = list(limit_rows(name, study.question, result))
        rows += own
        if not options["csv"]:
            _print_series(study, result, own, account.notes)
    rows = settled(rows)
    if options["csv"]:
        sys.stdout.buffer.write(csv_bytes(LIMITS, rows))
    if not rows or rows[0]["status"] == "failed":
        raise InputError(f"{study.source.name} gives no limits. {rows[0]['notes'] if rows else ''}")
    return 0

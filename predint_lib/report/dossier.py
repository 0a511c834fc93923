"""What lets a reader defend a history: how it was chosen, what was left out, its warnings, and where it came from.

Documents and the assessment's page share these blocks. On paper, none of them needs any knowledge of the config.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from predint_lib.common.digits import span
from predint_lib.common.provenance import versions
from predint_lib.common.vocabulary import is_identifier, is_time
from predint_lib.design.levels import natural_key
from predint_lib.errors import Note, counted
from predint_lib.report.blocks import (
    AnyBlock,
    DataColumn,
    DataTable,
    Division,
    Entry,
    Facts,
    Heading,
    Notice,
    Paragraph,
    Phrase,
    Signatures,
    coded,
    first_sentence,
    message,
    paragraphs,
    verdict_badge,
)
from predint_lib.report.control_table import ControlRow
from predint_lib.report.glossary import Glossary, capitalised, either
from predint_lib.results.account import Account, FileAccount
from predint_lib.results.notes import LikeNotes, like_notes
from predint_lib.results.records import SeriesResult, verdict_of
from predint_lib.stats.influence import influence

UNCONFIRMED = "unconfirmed"  # the code of the note that every series of a draft has
_PARTICULARS = re.compile(r"[\d.,]+|'.*?'|“.*?”")
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_MOST_VALUES = 6  # of a numeric fact are named; more are given as a range
_MOST_UNFOLDED = 60  # rows of a source's own listing
_MOST_SPELT_OUT = 8  # endpoints; more are counted, and one stands as the example of their note
_PURPOSES = {"data": "Data", "join": "Joined table", "future": "New rows"}
_FATES = {"filtered out by `where`": "not among the rows chosen", "future rows": "to be judged"}
_SIDES = {-1: "below", 0: "inside", 1: "above"}


def draft_notice(names: Sequence[str] = ()) -> Notice:
    """`names` are those of the unconfirmed studies, where a report has others too."""
    which = f" for {either(list(names), 'and')}" if names else ""
    text = (
        f" The software proposed how to read the data{which}, and nobody has agreed to that yet. Check which rows are "
        "the controls, what one experiment is, and what is kept apart, before you rely on these limits."
    )
    hint = coded(" Then take `unconfirmed` out of the config.", is_hint=True)
    return Notice([Paragraph([Phrase("Unconfirmed draft.", "strong"), text, *hint])], "warn")


def advice_phrases(note: Note, on_paper: bool = True) -> list[Phrase]:
    """What follows a note's text. Its config lines are always for the screen only."""
    if note.reason:
        return [Phrase(" Acknowledged: ", "strong"), Phrase(note.reason)]
    if not note.advice:
        return []
    name, lead = Phrase(f" ({note.check})", "aside", is_hint=True), " What to do: "
    if not on_paper or "`" in note.advice:
        return [name, Phrase(lead, "strong", is_hint=True), *coded(note.remedy, is_hint=True)]
    prose = note.advice.rstrip(".")
    return [
        name,
        Phrase(lead, "strong"),
        Phrase(prose),
        *coded(note.remedy[len(prose) : -1], is_hint=True),
        Phrase("."),
    ]


def like_reasons(skipped: Iterable[tuple[str, str]]) -> list[LikeNotes]:
    """Why series have no limits. Reasons are alike that start with the same words, whatever their numbers and names."""
    return like_notes(
        (name, Note(" ".join(_PARTICULARS.sub("", reason).split()[:6]), reason)) for name, reason in skipped if reason
    )


def _note_words(group: LikeNotes, kind: str, texts: Mapping[tuple[str, str], str]) -> list[Phrase]:
    """Where a few endpoints have the note with different numbers, each wording is given once, after its endpoints."""
    if kind == "No limits":
        first, rest = first_sentence(group.text)
        return [*coded(first), *coded(rest, is_hint=True)]
    if group.is_uniform or len(group.labels) > _MOST_SPELT_OUT:
        return message(group.text)
    names = defaultdict(list)
    for name in group.labels:
        names[texts[name, group.note.code]].append(name)
    return [part for text, own in names.items() for part in message(f"\n{'; '.join(own)}: {text}")]


def notes_table(endpoints: Sequence[tuple[str, Sequence[Note], str]]) -> tuple[DataTable, dict[str, list[int]]]:
    """Takes each endpoint's name, notes and reason for having no limits. Also gives the numbers of each one's notes."""
    pairs = [(name, note) for name, notes, _ in endpoints for note in notes]
    texts: dict[tuple[str, str], str] = defaultdict(str)
    for name, note in pairs:
        texts[name, note.code] = f"{texts[name, note.code]} {note.text}".strip()
    groups = [(each, "Warning" if each.note.is_warning else "Note") for each in like_notes(pairs)]
    groups += [(each, "No limits") for each in like_reasons((name, reason) for name, _, reason in endpoints)]
    # Notes that differ in their advice alone read the same on paper.
    alike: dict[tuple[str, tuple[Phrase, ...]], list[LikeNotes]] = defaultdict(list)
    for group, kind in groups:
        alike[group.note.reason, (Phrase(f"{kind}. ", "strong"), *_note_words(group, kind, texts))].append(group)
    numbers, rows = defaultdict(list), []
    for number, ((_, words), own) in enumerate(alike.items(), 1):
        names = list(dict.fromkeys(name for group in own for name in group.labels))
        for name in names:
            numbers[name].append(number)
        advice = dict.fromkeys(tuple(advice_phrases(group.note, on_paper=False)) for group in own)
        about = "; ".join(names)
        if len(names) == len(endpoints) > 1:
            about = f"All {len(names):,}"
        elif len(names) > _MOST_SPELT_OUT:
            about = f"The {len(names):,} with note {number} in the historical control table"
        rows.append((str(number), about, [*words, *(part for each in advice for part in each)]))
    heads, kinds = ["Note", "Endpoints", "What it says"], ["date", "text", "wide"]
    table = DataTable.of_rows(heads, kinds, rows, "Notes on the limits")
    return table, dict(numbers)


def numbered(numbers: Iterable[int]) -> str:
    return ", ".join(map(str, sorted(set(numbers))))


def exclusions(glossary: Glossary, rows: Sequence[ControlRow]) -> list[AnyBlock]:
    """Every rule of `exclude`, with the studies that it took values from."""
    studies: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for reason, names in row.excluded.items():
            studies[reason].update(names)
    rules: dict[str, list[str]] = defaultdict(list)
    for rule in glossary.study.exclude:
        rules[rule.reason].append(capitalised(glossary.condition(rule.where)))
    if not (reasons := list(dict.fromkeys([*rules, *studies]))):
        return [Paragraph("No control value was excluded.")]
    concerned = [", ".join(sorted(studies[each], key=natural_key)) if each in studies else "none" for each in reasons]
    columns = [
        DataColumn("Excluded", ["\n".join(rules[each]) for each in reasons], "wide"),
        DataColumn("Reason", reasons, "wide"),
        DataColumn("Studies of the history concerned", concerned, "wide"),
    ]
    return [DataTable.of(columns, "Exclusions")]


def _is_each_own(values: Counter[str]) -> bool:
    """Whether many studies all have another text."""
    return len(values) == values.total() > _MOST_VALUES and not all(map(_NUMBER.fullmatch, values))


def _composition(values: Counter[str]) -> str:
    if len(values) > _MOST_VALUES and all(map(_NUMBER.fullmatch, values)):
        return span(min(values, key=float), max(values, key=float))
    if _is_each_own(values):
        return f"another in each of the {len(values):,}"
    return "; ".join(f"{text} ({count:,})" for text, count in values.most_common())


def _likeness(own: str, values: Counter[str]) -> Entry:
    if not own:
        return "not known"
    if len(values) > _MOST_VALUES and all(map(_NUMBER.fullmatch, [own, *values])):
        is_within = min(map(float, values)) <= float(own) <= max(map(float, values))
        return "within their range" if is_within else Phrase("Outside their range", "bad")
    share = f"{values[own]:,} of {values.total():,}"
    if _is_each_own(values):
        return share
    return Phrase("None", "bad") if not values[own] else "all" if values[own] == values.total() else share


def comparison(
    glossary: Glossary, facts: Mapping[str, Mapping[str, str]], past: Iterable[str], label: str = ""
) -> list[AnyBlock]:
    """The facts of the `past` studies, such as strain and route, beside those of the study with this label."""
    own, *known = (
        {column: glossary.value(column, text) for column, text in facts.get(name, {}).items()}
        for name in [label, *(name for name in past if name in facts)]
    )
    counts = {
        name: Counter(each.get(name) or "not known" for each in known)
        for name in {key: 0 for each in known for key in each}
    }
    # An identifier or a date differs in every study, and is nothing to compare.
    names = [
        name for name, values in counts.items() if not (_is_each_own(values) and (is_identifier(name) or is_time(name)))
    ]
    if not names:
        unknown = "The data hold no further facts about the studies, such as strain, route or laboratory, to compare."
        return paragraphs(unknown * bool(label))
    columns = [
        DataColumn("Fact", [capitalised(glossary.column(name)) for name in names]),
        DataColumn(label, [own.get(name, "") for name in names]),
        DataColumn("History (studies)", [_composition(counts[name]) for name in names], "wide"),
        DataColumn("Past studies alike", [label and _likeness(own.get(name, ""), counts[name]) for name in names]),
    ]
    return [DataTable.of(columns, f"{label} and the studies of the history" if label else "The studies of the history")]


@dataclass(frozen=True)
class Fragile:
    """A verdict that would be another without any one of these past studies."""

    group: str
    verdict: str
    becomes: str
    studies: list[str]


def fragile_verdicts(result: SeriesResult, names: Mapping[int, str]) -> list[Fragile] | None:
    """`names` has the rows of the result to look at. None where the approximation does not apply."""
    problem, points = result.series.problem, result.series.points
    rows = {at: row for at in names if result.interval and verdict_of(row := result.interval.rows[at])}
    if not (problem and rows):
        return []
    groups, codes = np.unique((points.group if points.groups else points.row)[problem.source_rows], return_inverse=True)
    if not (effect := influence(problem, codes)):
        return None
    found = []
    for at, row in rows.items():
        sides = effect.sides(row)
        for side, becomes in _SIDES.items():
            if becomes != verdict_of(row) and len(turning := groups[sides == side].tolist()):
                studies = [points.groups[each] if points.groups else f"row {each}" for each in turning]
                found.append(Fragile(names[at], verdict_of(row), becomes, sorted(studies, key=natural_key)))
    return found


def fragility(endpoints: Sequence[tuple[str, Sequence[Fragile] | None]]) -> list[AnyBlock]:
    rows = [
        (name, each.group, verdict_badge(each.verdict), each.becomes, either(each.studies))
        for name, own in endpoints
        for each in own or ()
    ]
    heads = ["Endpoint", "Group", "Verdict", "Would be", "Without the past study"]
    table = DataTable.of_rows(heads, ["text", "text", "verdict", "text", "wide"], rows)
    unexamined = [name for name, own in endpoints if own is None]
    found = f"{counted(len(rows), 'verdict')} would change" if rows else "No verdict would change"
    method = (
        "This is an approximation, without a new bootstrap. Each past study is left out in turn. The limits then move "
        "with the centre, and widen or narrow with the half-width, of a plain t prediction interval from the rest."
    )
    reason = "with fewer than four past studies, censored values, or limits from ranks"
    if len(unexamined) == len(endpoints):
        return [Paragraph(f"Whether a verdict hangs on a single past study cannot be said {reason}.")]
    passed = f"It cannot be used {reason}. That leaves out {'; '.join(unexamined)}." * bool(unexamined)
    return [
        Paragraph(f"{found} if a single past study were left out.", "lead"),
        DataTable.of(table.columns, "Verdicts that hang on a single past study"),
        Paragraph(f"{method} {passed}".strip(), "aside"),
    ]


def _row_account(file: FileAccount, is_page: bool) -> DataTable:
    def total(text: str, count: str) -> tuple[Entry, ...]:
        return Phrase(text, "strong"), Phrase(count, "strong"), ""

    kept = file.rows_read - sum(each.count for each in file.set_aside)
    rows = [total("Rows read", f"{file.rows_read:,}")]
    rows += [
        (coded(f"set aside: {each.fate}"), f"− {each.count:,}", each.places or each.rows_text)
        for each in file.set_aside
    ]
    rows += [("one value for each endpoint or replicate", f"× {file.endpoints:,}", "")] * (file.endpoints > 1)
    rows += [total("To account for", f"= {kept * file.endpoints:,}")] * (len(rows) > 1)
    rows += [
        (
            _FATES.get(each.fate, each.fate),
            f"{'+ ' * bool(at)}{each.count:,}",
            each.places or each.rows_text,
        )
        for at, each in enumerate(file.fates)
    ]
    rows.append(total("Accounted for", f"= {sum(each.count for each in file.fates):,}"))
    table = DataTable.of_rows(
        ["What became of the rows, in the whole study", "Number", "Rows"], ["wide", "number", "text"], rows
    )
    return table if is_page else DataTable(table.columns[:2], f"The rows of {file.path}")


def file_blocks(account: Account, level: int, is_page: bool = False, is_brief: bool = False) -> Iterator[AnyBlock]:
    """Each file's checksum and what became of its rows. The brief form leaves out the lists of a folder."""
    for file in account.files:
        of_list = f" (of the list of its {len(file.checksums):,} files)" * bool(file.checksums)
        facts: list[tuple[str, Sequence[str | Phrase]]] = [("SHA-256", [Phrase(file.sha256, "code"), of_list])]
        facts += [("Read as", ["; ".join(f"{key}: {text}" for key, text in file.detected.items())])] * is_page
        rows_told = [_row_account(file, is_page)] * bool(is_page or file.purpose != "join" or file.set_aside)
        yield Division([Heading(f"{_PURPOSES[file.purpose]}: {file.path}", level), Facts(facts), *rows_told], "whole")
        if file.checksums and not is_brief:
            rows = [(path, Phrase(digest, "code")) for path, digest in file.checksums.items()]
            table = DataTable.of_rows(
                ["File", "SHA-256"], ["text", "wide"], rows, "" if is_page else "The files’ checksums"
            )
            yield Division([table], "folded", "Each file’s SHA-256")
    for listing in () if is_brief else account.listings:
        caption, remark = "" if is_page else listing.title, coded(listing.remark, is_hint="`" in listing.remark)
        table = DataTable.of_rows(listing.head, ["text"] * len(listing.head), listing.rows, caption)
        layout = "open" if is_page and len(table) <= _MOST_UNFOLDED else "folded"
        yield Division([table, *paragraphs(remark, style="aside")], layout, listing.title)


def software() -> str:
    return ", ".join(f"{name} {number}" for name, number in versions().items())


def closing(as_of: date, made: date | None) -> list[AnyBlock]:
    """The software, the dates and the lines to sign."""
    dates = [("Data as of", str(as_of)), *[("Made on", str(made))] * bool(made)]
    signatures = Signatures(["Prepared by", "Reviewed by", "Study director"])
    return [
        Heading("Software, date and signatures", anchor="signatures"),
        Facts([("Software", software()), *dates]),
        signatures,
    ]

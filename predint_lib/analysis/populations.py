"""Warns where a series of SEND rows pools animals or samples that are not comparable, whatever their values.

The variables that tell are listed in `reading.send.terms`. One fix parts all series of a study at once.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from predint_lib.analysis.conditions import matches
from predint_lib.analysis.dataset import TypedRows, about_series
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import Edit, Fix
from predint_lib.common.labels import spelling_key
from predint_lib.design.levels import Labels, combine, first_rows, natural_key
from predint_lib.design.observations import Observations
from predint_lib.design.outcomes.findings import COUNTED, finding_key, is_metastatic
from predint_lib.design.question import Condition, Question
from predint_lib.errors import Note, counted, listing
from predint_lib.reading.rows import Rows
from predint_lib.reading.send import terms
from predint_lib.reading.send.frames import number
from predint_lib.reading.send.terms import NOT_STATED, Qualifier

# Codes for a sample that failed, which say nothing of its value.
_NO_RESULT = re.compile(
    r"(?:IS|CS|HS|NS|NR|NE|NA|QNS|INV)$|INVALID|INSUFF|CLOT|HA?EMOLY|NO (?:SAMPLE|RESULT)", re.IGNORECASE
)
# A necropsy or a bleed takes up to a week, and a long study's is planned less exactly. So days 28 to 31, or 85 to 92,
# are one time point, and days 1 and 8, or 29 and 43, are two.
_LEAST_DAYS_APART, _LEAST_SHARE_APART = 7, 0.2


def _are_far_apart(first: Floats | float, last: Floats | float) -> Bools:
    return np.logical_and(last - first >= _LEAST_DAYS_APART, last - first > _LEAST_SHARE_APART * np.abs(last))


def _meanings(qualifier: Qualifier, texts: Sequence[str]) -> Ints:
    """A code for each text, which its other spellings share. It is 0 for a blank and what says the same."""
    if qualifier.column == terms.INTERVAL:
        shortest, first = {}, -np.inf
        for days in sorted({days for days in map(number, texts) if not np.isnan(days)}):
            first = shortest[days] = first if days - first <= _LEAST_SHARE_APART * days else days
        keys = [str(shortest.get(number(text), "")) for text in texts]
    else:
        blanks = ("", NOT_STATED, *(qualifier.whole or ()))
        lengths = [terms.duration_days(text) if text.lstrip("-").startswith("P") else np.nan for text in texts]
        keys = [
            "" if text.upper() in blanks else spelling_key(text) if np.isnan(days) else f"{days:.9g}"
            for text, days in zip(texts, lengths, strict=True)
        ]
    code_of = {key: code for code, key in enumerate(dict.fromkeys(["", *keys]))}
    return np.array([code_of[key] for key in keys], np.int64)


def _varying(groups: Ints, codes: Ints, among: Bools) -> Bools:
    """The rows of each group that has more than one of the codes `among` its rows."""
    sample = np.zeros(groups.max(initial=0) + 1, codes.dtype)
    sample[groups[among]] = codes[among]
    differs = np.zeros(len(sample), bool)
    differs[groups[among & (codes != sample[groups])]] = True
    return differs[groups]


def _widened(span: Bools, days: Floats, series: Ints, codes: Ints, is_range: bool) -> Bools:
    """The span, and the other `days` that mix no series, such as those on which only another species was sampled."""
    pairs = first_rows(combine([series, codes], len(codes)))
    series, codes = series[pairs], codes[pairs]
    first, last = (np.full(series.max() + 1, start) for start in (np.inf, -np.inf))
    low, high, span = days[span].min(), days[span].max(), np.zeros_like(span)
    closed: set[float] = set()  # the directions in which a range can grow no further
    for code in sorted(np.unique(codes), key=lambda code: max(low - days[code], days[code] - high)):
        day, own = days[code], series[codes == code]
        side = np.sign(day - np.clip(day, low, high))
        if side in closed or _are_far_apart(np.minimum(first[own], day), np.maximum(last[own], day)).any():
            closed |= {side} if is_range else set()
        else:
            span[code], first[own], last[own] = True, np.minimum(first[own], day), np.maximum(last[own], day)
    return span


@dataclass
class _Separation:
    """Parts the series step by step. Each step sees only what the earlier ones have left mixed."""

    question: Question
    rows: Rows
    at: Ints  # the positions of the history and the future; the other arrays go with these
    is_future: Bools
    series: Ints
    kept: Bools
    mixed: Bools
    found: list[str] = field(default_factory=list)
    by: list[str] = field(default_factory=list)
    where: dict[str, object] = field(default_factory=dict)
    recode: list[dict[str, object]] = field(default_factory=list)

    def cells(self, column: str) -> tuple[list[str], Ints]:
        """A column's texts, and each row's code. There are no texts if it cannot part anything."""
        if column not in self.rows.cells or column in self.question.by:
            return [], self.at[:0]
        cells = self.rows.cells[column]
        codes = cells.codes[self.at]
        return (list(cells.categories) if codes.min() < codes.max() else []), codes

    def report(self, what: str, column: str, values: str, mixed: Bools) -> None:
        self.found.append(f"{what} ({column}: {values})")
        self.mixed |= mixed

    def split(self, qualifier: Qualifier, column: str, mixed: Bools, shown: Bools) -> None:
        texts, codes = self.cells(column)
        present = sorted((texts[code] for code in np.unique(codes[mixed & shown])), key=natural_key)
        self.report(qualifier.plural, column, listing([text or "blank" for text in present], 4), mixed)
        self.by.append(column)

    def part_by(self, qualifier: Qualifier, only_within_studies: bool = False) -> None:
        texts, codes = self.cells(column := qualifier.of(self.question.send or ""))
        if not texts:
            return
        meanings = _meanings(qualifier, texts)
        own = meanings[codes]
        if column not in self.question.terms.predictors:
            # A blank that means "unknown" differs from a term only in a study that uses both.
            clusters = [self.rows.cells[name].codes[self.at] for name in self.question.cluster_columns]
            studies = combine([self.series, *clusters], len(own))
            mixed = _varying(studies, own, self.kept)
            if not (qualifier.is_local or only_within_studies):
                mixed |= _varying(self.series, own, self.kept & ((own > 0) | (qualifier.whole is not None)))
            if not mixed.any():
                return
            self.split(qualifier, column, mixed, self.kept)
            self.merge_spellings(column, meanings)
        self.series = combine([self.series, own], len(own))

    def merge_spellings(self, column: str, meanings: Ints) -> None:
        """So that `by` does not part BILATERAL from a blank, or "Pre-dose" from "Predose"."""
        texts, codes = self.cells(column)
        respelt = _varying(combine([self.series, meanings[codes]], len(codes)), codes, self.kept) & self.kept
        counts = np.bincount(codes[respelt], minlength=len(texts))
        for meaning in np.unique(meanings[counts > 0]):
            own = sorted(np.flatnonzero((meanings == meaning) & (counts > 0)), key=lambda code: -counts[code])
            target = texts[own[0]] if meaning else NOT_STATED
            others = [texts[code] for code in own if texts[code] not in ("", target)]
            self.recode.append({"where": {column: others}, "set": {column: target}})

    def part_categories(self) -> None:
        """A metastasis is not the organ's own tumour of that name, nor a benign tumour a malignant one."""
        texts, codes = self.cells(column := terms.CATEGORY.of(self.question.send or ""))
        if not texts:
            return
        findings = self.rows.cells[COUNTED]
        names = Labels.of(np.array([finding_key(text) for text in findings.categories], object))
        names = names[findings.codes[self.at]]
        series, among = combine([self.series, names.codes], len(codes)), self.kept & ~names.equal("")
        own, has_spread = _meanings(terms.CATEGORY, texts)[codes], np.array(list(map(is_metastatic, texts)))[codes]
        if (mixed := _varying(series, own, among & (own > 0)) | _varying(series, has_spread, among)).any():
            self.split(terms.CATEGORY, column, mixed, among)

    def drop_interim_kills(self) -> None:
        texts, codes = self.cells(terms.NECROPSY)
        if (
            texts
            and terms.NECROPSY not in self.question.where
            and (mixed := _varying(self.series, codes, self.kept)).any()
        ):
            self.found.append("interim and final necropsies")
            self.mixed |= mixed
            self.where[terms.NECROPSY] = terms.FINAL
            self.kept &= (np.array(texts) == terms.FINAL)[codes]

    def keep_one_time(self, column: str, what: str, read: Callable[[str], float]) -> None:
        """Keeps the time point with the most rows, and the later one in a tie. One that the future has comes first."""
        texts, codes = self.cells(column)
        if not texts or column in self.question.terms.predictors:
            return
        days = np.array(list(map(read, texts)))
        known = self.kept & ~np.isnan(days)[codes]
        first, last = (np.full(self.series.max() + 1, start) for start in (np.inf, -np.inf))
        np.minimum.at(first, self.series[known], days[codes[known]])
        np.maximum.at(last, self.series[known], days[codes[known]])
        if not (mixed := _are_far_apart(first, last)[self.series]).any():
            return
        ends = sorted(np.unique(codes[mixed & known]), key=days.__getitem__)
        self.report(what, column, f"{texts[ends[0]]} to {texts[ends[-1]]}", mixed)
        counts, coming = (np.bincount(codes[known & each], minlength=len(texts)) for each in (mixed, self.is_future))
        starts = np.unique(days[counts > 0])[::-1]
        spans = [(counts > 0) & (days >= start) & ~_are_far_apart(start, days) for start in starts]
        span = max(spans, key=lambda span: (coming[span].any(), counts[span].sum()))
        span = _widened(span, days, self.series[known], codes[known], is_range=read is number)
        self.kept &= span[codes]
        if read is number:
            self.where[column] = {"from": int(np.floor(days[span].min())), "to": int(np.ceil(days[span].max()))}
        else:
            self.where[column] = [texts[code] for code in np.flatnonzero(span)]

    @property
    def fix(self) -> Fix:
        edits = [
            Edit("by", [*self.question.by, *self.by]) if self.by else None,
            Edit("where", _as_written(self.question.where) | self.where) if self.where else None,
            Edit("recode", self.recode, "add") if self.recode else None,
        ]
        return tuple(filter(None, edits))

    @property
    def advice(self) -> str:
        steps = ["give each kind limits of its own"] * bool(self.by)
        if self.where:
            deaths = ", and no early death of the others" * bool(self.question.findings)
            lost = f"{int((~self.kept).sum()):,} of {counted(len(self.kept), 'row')}"
            steps.append(f"keep to one time point, which leaves out {lost}{deaths}")
        return f"Unless they are alike in all but name, {' and '.join(steps)}."


def _as_written(condition: Condition) -> dict[str, object]:
    return {name: each[0] if isinstance(each, list) and len(each) == 1 else each for name, each in condition.items()}


def _mixtures(question: Question, rows: Rows, used: Bools, future: Bools) -> Iterator[Note]:
    """One warning for all that the `used` rows mix. What the formula names is accounted for."""
    at = np.flatnonzero(used)
    series = combine([rows.cells[name].codes[at] for name in question.series_columns], len(at))
    steps = _Separation(question, rows, at, future[at], series, np.ones(len(at), bool), np.zeros(len(at), bool))
    for qualifier in (*terms.OF_ANIMALS, terms.SPECIMEN):
        steps.part_by(qualifier)
    # The standard has renamed the general examination, so findings under two codes differ only within a study.
    steps.part_by(terms.TEST, only_within_studies=bool(question.findings))
    steps.keep_one_time("DOSDUR", "durations", terms.duration_days)
    if question.findings:
        # An animal that died early belongs in an incidence, so it goes by the day that was planned for it.
        steps.drop_interim_kills()
        steps.keep_one_time(terms.PLANNED_DAY, "days of necropsy", number)
        steps.part_categories()
    else:
        steps.keep_one_time(f"{question.send}DY", "days", number)
        for qualifier in terms.OF_MEASUREMENTS:
            steps.part_by(qualifier)
    if steps.found:
        note = Note("mixed_population", f"A series mixes {listing(steps.found, 8)}.", steps.advice, fix=steps.fix)
        heads = at[steps.mixed][first_rows(series[steps.mixed])]
        is_general = len(heads) == series.max() + 1
        yield note if is_general else about_series(note, question, rows, np.isin(np.arange(len(rows)), heads))


def _deaths_left_out(question: Question, data: TypedRows) -> Iterator[Note]:
    """A filter on the day of a necropsy also drops the animals that died before it."""
    rows, where = data.rows, question.where
    days = [name for name in (f"{question.send}DY", terms.LAST_DAY) if name in where]
    if not (days and question.findings and question.send in terms.POST_MORTEM):
        return
    mended = {name: each for name, each in where.items() if name not in days} | {terms.PLANNED_DAY: where[days[0]]}
    of_animals = {name: each for name, each in mended.items() if name in rows.cells and name != question.findings}
    lost = matches(rows, {**of_animals, **question.control}) & ~data.filtered.kept
    if (lost := lost & ~rows.cells[terms.FATE].isin(terms.SCHEDULED)).any():
        names = [name for name in (question.cluster, question.animal) if name]
        animals = combine([rows.cells[name].codes[lost] for name in names], int(lost.sum())).max() + 1
        text = f"The choice of days leaves out {counted(int(animals), 'control')} that died early, with their findings."
        advice = "They belong in an incidence. Choose the animals by the day that was planned for their necropsy."
        yield Note("deaths_left_out", text, advice, fix=(Edit("where", _as_written(mended)),))


def population_warnings(question: Question, data: TypedRows, history: Bools, future: Bools) -> list[Note]:
    used = (history | future) & np.isfinite(data.numbers.value)
    if not (question.send and used.any()):
        return []
    return [*_mixtures(question, data.rows, used, future), *_deaths_left_out(question, data)]


def text_results(question: Question, rows: Observations, roles: Labels) -> Iterator[Note]:
    """Words among a series' numbers, such as NEGATIVE, are mostly low results: leaving them out raises the limits."""
    if (column := f"{question.send}STRESC") not in rows.spare or not (missing := roles.equal("missing")).any():
        return
    words = [text for text in rows.spare[column][missing].texts() if text and not _NO_RESULT.match(text)]
    if words and np.isfinite(rows.value[roles.equal("history") | roles.equal("future")]).any():
        found = listing(sorted(set(words)), 4)
        advice = (
            f"If they stand for a number or a bound, such as <0.1, write it into {question.response} with `recode`."
        )
        yield Note("text_results", f"{counted(len(words), 'result')} in words ({column}: {found}) left out.", advice)

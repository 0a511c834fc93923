"""The laboratory's own words for its columns, labels and units, and conditions in those words. It needs no NumPy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from predint_lib.common.digits import censored_span, exact, number, shown_together
from predint_lib.common.labels import label_parts, spoken
from predint_lib.config.schema import Study
from predint_lib.design.subject import Subject
from predint_lib.results.columns import Row

if TYPE_CHECKING:
    from predint_lib.results.records import Series

POSITIVE = ("role", "positive")  # the part of a label that marks a series of positive controls
_POPULATION = re.compile(r"(sex|gender|species|strain|route|age|s9|day|week|time|phase|role|\w\wdy)", re.IGNORECASE)
# As in 'SEX', (SEX: F, M) and "11.5 in STUDYID S1". What stands in backticks is matched so that it stays.
_NAMED_COLUMN = re.compile(
    r"`[^`]*`|(?<=')[^'`\s][^'`]*(?=')|(?<=\()[A-Z]+(?=: )|(?:(?<=\d in )|(?<=value \())[^\s()'`]+(?= )"
)
_LONG_NUMBER = re.compile(r"`[^`]*`|'[^']*'|(?<![\w.])(\d+\.\d{7,})(?!\w|\.\d)")  # what is quoted stays as written
_TESTER_STRAIN = re.compile(r"=(TA ?\d{2,4}|WP2)")  # of the Ames test, whose counts are revertants on plates
_NAMELESS = ("value", "result", "y", "mean")
_LONGEST_CODE = 3  # letters; "alt" is a code, and no word to capitalise
_PLAIN_UNITS = r"[munµμpk]?[gLlMm]|[cd][Llm]|s|sec|min|h|days?|weeks?|ppm|bpm|mmHg|f[Ll]|I?U|Gy"
_PER_UNIT = r"(?![^\W\d]{4,}/[^\W\d]{4,}\s*[)\]])[^()\[\]]*/[^()\[\]]*"  # but not two words, as in (left/right)
_UNIT = re.compile(rf"\s*[(\[]\s*([^()\[\]]*[%‰°][^()\[\]]*|{_PER_UNIT}|{_PLAIN_UNITS})\s*[)\]]$|[_ ](g|kg|mg|%)$")
_MEMBERS = re.compile("animal|plate|culture|litter|dam|flask|slide|well|cage|donor|sample|subject", re.IGNORECASE)


def split_unit(header: str) -> tuple[str, str]:
    """The name and the unit of a header such as "ALT [U/L]" or "weight_g"."""
    found = _UNIT.search(header)
    return (header[: found.start()], (found[1] or found[2]).strip()) if found and found.start() else (header, "")


def names_population(column: str) -> bool:
    """Whether a column says whose values these are, and not what was measured."""
    return bool(_POPULATION.match(column))


def capitalised(text: str) -> str:
    """Leaves alone a first word with capitals of its own, such as pH, and one that starts with µ."""
    first = text.partition(" ")[0].rstrip(",")
    return text[0].upper() + text[1:] if first.isascii() and first.isalpha() and first.islower() else text


def either(texts: list[str], word: str = "or") -> str:
    return f" {word} ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


@dataclass(frozen=True)
class Glossary:
    """`labels` names columns, endpoints and, under keys such as "SEX=M", the labels of one column."""

    study: Study
    labels: Mapping[str, str]

    @classmethod
    def of(cls, study: Study, names: Mapping[str, str] | None = None) -> "Glossary":
        """`names` are those that the files give, as SEND's do. The study's own `labels` win."""
        own = {key: text for key, text in (names or {}).items() if key.partition("=")[2] not in study.labels}
        return cls(study, own | study.labels)

    def column(self, name: str) -> str:
        is_phrase = re.fullmatch(r"[^\W_]{2,}(_[^\W_]+)+", name)
        return self.labels.get(name) or (name.replace("_", " ") if is_phrase else name)

    def value(self, column: str, text: str) -> str:
        if named := self.labels.get(f"{column}={text}") or self.labels.get(text):
            return named
        if re.match(r"-[^\W\d]", text):
            return f"−{text[1:]}"  # a hyphen would let "-S9" break in two
        if self.study.send and column == "finding" and text.isupper():
            return text.capitalize()
        return capitalised(self.column(text)) if column == "endpoint" and len(text) > 1 else text

    def reworded(self, text: str) -> str:
        """A message in which the columns have their labels, and calculated values are rounded. Config lines stay."""
        text = _LONG_NUMBER.sub(lambda found: number(float(found[1]), 5) if found[1] else found[0], text)
        return _NAMED_COLUMN.sub(lambda found: self.labels.get(found[0], found[0]), text)

    def _part(self, column: str, text: str) -> str:
        if (column, text) == POSITIVE:
            return "positive control"
        (name, unit), value = split_unit(self.column(column)), self.value(column, text)
        if column == "endpoint" and value.isalpha():  # its y is no "yes"
            return value
        if value in ("+", "-", "−"):
            return value.replace("-", "−") + name
        if unit and re.fullmatch(r"\d+(\.\d+)?", value):
            return f"{exact(float(value))} {unit}"
        return value if spoken(f"x={value}") == value else f"{name} {value or '(blank)'}"

    def series(self, label: str) -> str:
        """`strain=TA98; S9=+` is "TA98, +S9"."""
        label, *position = re.split(r"; (?=#\d+$)", label)  # which tells like future rows apart
        before, parts = label_parts(label)
        words = (self._part(column, text) for column, text in parts if text != "NOT STATED")
        return ", ".join(filter(None, [before, *words, *position]))

    def _measured(self, label: str) -> list[str]:
        """The parts of a label that say what was measured."""
        parts = label_parts(label)[1]
        own = [pair for pair in parts if pair[0] in (*self.study.series_columns, "endpoint", "finding")]
        return [self._part(*pair) for pair in own if not names_population(pair[0])]

    def endpoint(self, label: str, response: str) -> str:
        """A name that stands alone: among other studies' endpoints, "M" would not say what was measured."""
        name = response if len(response) <= _LONGEST_CODE else capitalised(response)
        return ", ".join(filter(None, ["" if self._measured(label) else name, self.series(label)]))

    @property
    def dose_unit(self) -> str:
        headers = [self.study.dose] if self.study.dose else self.study.group_columns
        return next(filter(None, (split_unit(self.column(name))[1] for name in headers)), "")

    def _named(self, header: str) -> tuple[str, str]:
        """A column's name and unit. A label without a unit keeps that of the header."""
        name, unit = split_unit(self.labels.get(header, header))
        return name if header in self.labels else self.column(name), unit or split_unit(header)[1]

    def _response(self, header: str, label: str) -> tuple[str, str]:
        """The name and the unit of what is measured. A column such as "value" takes its series' name."""
        terms, parts = self.study.terms, dict(label_parts(label)[1])
        is_ratio = terms.divisor and terms.response_name not in self.labels
        name, unit = self._named(terms.response if is_ratio and header == terms.response_name else header)
        if name.casefold() in _NAMELESS:
            name = next(iter(self._measured(label)), name)
        elif header in (parts.get("endpoint"), parts.get("finding")):
            name = capitalised(self.value("finding", name))
        if not is_ratio:
            return name, unit
        below, its_unit = self._named(terms.divisor)
        if unit and unit == its_unit and terms.multiplier == 100:
            return f"{name} / {below}", "%"
        times = f"{exact(terms.multiplier)} × " * (terms.multiplier != 1)
        return f"{times}{name} / {below}", f"{unit}/{its_unit}" if unit and its_unit else ""

    def subject(self, given: Subject, label: str = "") -> Subject:
        """With the study's names, unit and scale."""
        study = self.study
        response, unit = self._response(given.response, label)
        is_ames = bool(study.count and _TESTER_STRAIN.search(label))
        if study.count and response.casefold() in _NAMELESS:
            response = "Revertants" if is_ames else "Count"
        found = _MEMBERS.search(" ".join(map(self.column, [study.animal or "", *(study.replicates or ())])))
        member = found[0].lower().replace("subject", "animal") if found else "plate" if is_ames else ""
        member = member or "animal" * bool(study.animal)
        named = replace(given, response=response, unit=given.unit or unit, member=member)
        named = named.on_scale(study.per, self.labels.get(study.size_column or "", ""))
        return replace(named, title=self.endpoint(label, named.response))

    def series_subject(self, series: "Series") -> Subject:
        """Also with the digits of the series' history."""
        from predint_lib.results.records import HISTORY

        subject, points = self.subject(series.subject, series.label), series.points
        past = points.role == HISTORY
        new = [row for row in series.future if row.observed is not None]
        values = subject.shown(points.value[past], points.size[past]).tolist()
        values = values or [subject.shown(row.observed, row.size or 1) for row in new]
        return subject.with_digits(
            values, [*set(points.size[past].tolist()), *(row.size or 1 for row in series.future)]
        )

    def row_words(self, row: Row) -> tuple[str, str]:
        """The value and the limits of a row of limits.csv, each with its unit."""
        lower, upper, value, size = (
            None if row.get(name) in (None, "") else float(row[name] or 0)
            for name in ("lower", "upper", "observed", "size")
        )
        study, label = self.study, str(row.get("series") or "")
        response = dict(label_parts(label)[1]).get("endpoint", study.terms.response_name)
        given = replace(
            study.kind.shown.of_row(response, size, study.size_column or ""),
            unit=str(row.get("unit") or ""),
            scale=study.terms.scale,
        )
        subject = self.subject(given, label).with_row_digits(lower, upper, size)
        numbers = (*subject.shown_ends(lower, upper, size), None if value is None else subject.shown(value, size or 1))
        (shown,) = shown_together([numbers], subject.limit_decimals)
        limits = censored_span(shown, *(str(row.get(f"{end}_censored") or "") for end in ("lower", "upper")))
        words = subject.value_words(str(row.get("observed_censored") or shown.observed), value or 0, size)
        return words + f" ({subject.other_mean})" * bool(subject.other_mean), subject.quantity(limits)

    def condition(self, condition: Mapping[str, list[str] | dict[str, str]]) -> str:
        """Such as: route is “gavage” or “diet” and day is from 28 to 31."""
        parts = []
        for column, choice in condition.items():
            if isinstance(choice, dict):
                ends = {"from": "from", "to": "to" if "from" in choice else "at most"}
                words = " ".join(f"{word} {choice[end]}" for end, word in ends.items() if end in choice)
                words = words if "to" in choice else f"at least {choice['from']}"
            else:
                words = either([f"“{self.value(column, text)}”" if text else "blank" for text in choice])
            parts.append(f"{self.column(column)} is {words}")
        return " and ".join(parts)

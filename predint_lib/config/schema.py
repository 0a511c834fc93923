"""A study and the whole config: the keys of every topic, and the checks that span topics."""

import re
from collections.abc import Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from predint_lib.config.keys.limits import MethodKeys, NightKeys, ProjectKeys, TimeKeys
from predint_lib.config.keys.question import QuestionKeys
from predint_lib.config.keys.reading import ReadingKeys
from predint_lib.config.keys.reports import ReportKeys
from predint_lib.config.keys.rows import FindingKeys
from predint_lib.config.keys.send import SendKeys
from predint_lib.config.values import Block, Name, Whole
from predint_lib.design.formula import Formula
from predint_lib.design.outcomes import OutcomeKind, foreign_keys, kinds_of
from predint_lib.errors import listing, suggestion
from predint_lib.stats.families import FAMILIES, families_of
from predint_lib.stats.groups import misfit
from predint_lib.stats.settings import METHODS, Settings

if TYPE_CHECKING:
    from predint_lib.design.question import Question

MODELS = {kind: families_of(kind) for kind in ("binomial", "count", "continuous")}
_RESERVED_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


# Pydantic lists the keys of the last base first.
class Study(NightKeys, ReportKeys, MethodKeys, TimeKeys, FindingKeys, SendKeys, ReadingKeys, QuestionKeys):
    @cached_property
    def kind(self) -> OutcomeKind:
        kinds = kinds_of(self.type)
        return next((kind for kind in reversed(kinds) if getattr(self, kind.key)), kinds[0])

    @cached_property
    def question(self) -> "Question":
        """What these keys ask of the data. It loads NumPy, so planning does not use it."""
        from predint_lib.design.question import Acknowledged, Question, Rule, Survival, TestPlan, Wanted

        future, tests, day = self.future, self.tests, self.death_column
        wanted = Wanted(
            sizes=future.size or future.exposure,
            like_rows=bool(future.rows),
            in_own_table=bool(future.data),
            where=future.where or {},
            **{key: getattr(future, key) for key in ("m", "mean_of", "simultaneous", "same_study")},
        )
        derived = {
            "outcome": self.kind.build(self),
            "future": wanted,
            "survival": Survival(day, self.survival.end, self.survival.k) if self.survival and day else None,
            "tests": TestPlan(tests.pairwise, tests.trend, [Rule(each.where, each.reason) for each in tests.leave_out]),
            "bounds": self.value_range,
            "repeats": self.repeats.rule if self.repeats else "",
            "acknowledge": [Acknowledged(each.check, each.where or {}, each.reason) for each in self.acknowledge],
        }
        same = {field.name: getattr(self, field.name) for field in fields(Question) if field.name not in derived}
        return Question(**{name: value for name, value in same.items() if value is not None}, **derived)

    @cached_property
    def terms(self) -> Formula:
        """The formula, less the terms that `repeats` leaves with one row a level. Without one, no predictors."""
        formula = self.parsed_formula or Formula.of_response(getattr(self, self.kind.key) or "")
        if not self.repeats:
            return formula
        unit = {self.animal} if self.animal else set(self.cluster_columns)
        return replace(formula, random=tuple(term for term in formula.random if not unit <= set(term)))

    @cached_property
    def cluster_columns(self) -> tuple[str, ...]:
        """What names one experiment: `cluster`, or else the random term that all the others are nested in."""
        if self.cluster:
            return (self.cluster,)
        return self.parsed_formula.outer_columns(self.animal) if self.parsed_formula else ()

    @property
    def group_columns(self) -> list[str]:
        """What tells the groups of one cluster apart."""
        return self.group or ([self.dose] if self.dose else list(self.control or ()))

    @cached_property
    def settings(self) -> Settings:
        return self.settings_with(self.kind.calibration)

    @property
    def modelled_as(self) -> str:
        return self.kind.modelled_as or self.type

    @cached_property
    def family(self) -> str:
        return self.model or families_of(self.modelled_as)[0]

    @property
    def response(self) -> str:
        return self.terms.response

    @property
    def size_column(self) -> str | None:
        return (self.survival and self.survival.size) or self.total or self.non_events or self.exposure

    @property
    def death_column(self) -> str | None:
        """The column of each animal's day of death, where `survival` needs one."""
        return self.survival.day or "DSSTDY" if self.survival and not self.survival.size else None

    @property
    def rows_are_trials(self) -> bool:
        """Whether each row is a yes or a no."""
        return self.type == "binomial" and not self.size_column

    @property
    def series_columns(self) -> list[str]:
        by = [name for name in self.by or () if name not in self.finding_kinds]
        return ["endpoint", *by] if self.endpoints and "endpoint" not in by else by

    @property
    def made_labels(self) -> list[str]:
        """What names the series of mortality and of positive controls."""
        return [*(["endpoint"] if self.death_column else ()), *(["role", *self.group_columns] if self.positive else ())]

    @property
    def files(self) -> list[str]:
        others = filter(None, [self.join.data if self.join else None, self.future.data])
        return list(dict.fromkeys([*self.source.files, *others]))

    def in_effect(self) -> dict[str, Any]:
        """Plain data that reads back as this study, with the defaults that shape its numbers spelt out."""
        spelt_out = {key: getattr(self.settings, key) for key in ("calibration", "alternative", "alpha", "nboot")}
        return self.model_dump(mode="json", exclude_defaults=True) | {"model": self.family} | spelt_out

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        given = {
            *self.model_dump(exclude_defaults=True),
            *(f"future.{key}" for key in self.future.model_dump(exclude_defaults=True)),
        }
        if foreign := sorted(given & foreign_keys(self.type)):
            raise ValueError(f"has `{foreign[0]}`, which does not apply to a {self.type} study. Leave it out.")
        if self.family not in (models := families_of(self.modelled_as)):
            raise ValueError(f"has the model {self.family!r}. For its type, choose from {listing(models)}.")
        if (types := METHODS[self.settings.method].responses) and self.modelled_as not in types:
            raise ValueError(f"has the method {self.method!r}, which is for {listing(types)} data. Use `method: auto`.")
        if self.kind.key not in given:
            raise ValueError(f"needs `{self.kind.key}`, as every {self.type} study does.")
        self.kind.check(self)
        return self

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.settings.is_tolerance_interval and self.future.m > 1:
            raise ValueError("has `future.m`, but a tolerance interval is for a share of all values. Leave one out.")
        if self.response == self.size_column and not (self.events and self.total):  # cells such as 3/50 are both
            raise ValueError(f"names {self.response!r} for both the values and the sizes. Name two columns.")
        for key in ("by", "endpoints"):
            if len(set(names := getattr(self, key) or [])) < len(names):
                raise ValueError(f"lists a column twice under `{key}`. List each once.")
        if self.wide_columns and self.response != "value":
            key = f"`{self.wide_label}s`"
            raise ValueError(f"has {key}, so its response must be the column `value`, not {self.response!r}.")
        if clash := [column for column in self.series_columns if column in (self.response, *self.terms.predictors)]:
            raise ValueError(f"splits by {clash[0]!r}, so it cannot vary within a series. Take it out of one place.")
        return self

    @model_validator(mode="after")
    def _fits_its_design(self) -> Self:
        if self.survival and not (self.survival.day or self.survival.size or self.send):
            raise ValueError("has `survival`, which needs `day`, the column of the days of death, or else `size`.")
        if self.death_column and not self.rows_are_trials:
            raise ValueError(
                "has `survival.day`, which needs one row for each animal, with yes or no. Leave out `total`; or, for "
                "groups whose adjusted size is known, name that column as `survival: {size: COLUMN}`."
            )
        if self.survival and self.survival.size and (self.non_events or not self.events):
            raise ValueError("has `survival.size`, which needs the counts as `events`, and no `non_events`.")
        kind = "incidences" if self.rows_are_trials else self.kind.tested_as
        for key, name in (("pairwise", self.tests.pairwise), ("trend", self.tests.trend)):
            # Yes/no fetuses are tested as their litters' proportions, and only the data show whether there are litters.
            may_fit_litters = name == "quasi" and self.rows_are_trials
            if name and not may_fit_litters and (reason := misfit(name, kind)):
                raise ValueError(f"has `tests.{key}: {name}`. {reason}")
        if len(set(self.group or ())) < len(self.group or ()):
            raise ValueError("lists a column twice under `group`. List each once.")
        return self

    @model_validator(mode="after")
    def _knows_its_rows(self) -> Self:
        if self.repeats and not (self.animal or self.cluster_columns):
            raise ValueError("has `repeats`, which needs `animal` or `cluster`: the column whose rows are repeats.")
        if self.repeats and not self.repeats.column and not self.formula and not self.rows_are_trials:
            raise ValueError("has `repeats: mean`, but counts are summed. Leave it out, or take the `first` or `last`.")
        for column in (column for each in self.acknowledge for column in each.where or ()):
            if column not in (*self.series_columns, *self.finding_labels, *self.made_labels):
                raise ValueError(
                    f"acknowledges a warning by {column!r}, but `where` picks series there. Name a column of `by`."
                )
        return self


def _with_defaults(study: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    """A default applies only to the studies whose type has that key."""
    study_type = str(study.get("type", defaults.get("type")))
    if not kinds_of(study_type):
        return {**defaults, **study}
    foreign = foreign_keys(study_type)
    if (model := str(defaults.get("model"))) in FAMILIES and FAMILIES[model].response != study_type:
        foreign.add("model")
    if "total" in study or "non_events" in study:
        foreign |= {"total", "non_events"}
    foreign |= {"events", "total", "non_events"} if "findings" in study else set()
    kept = {key: value for key, value in defaults.items() if key not in foreign}
    if isinstance(future := kept.get("future"), Mapping):
        kept["future"] = {key: value for key, value in future.items() if f"future.{key}" not in foreign}
    return {**kept, **study}


class StudiesKeys(Block):
    studies: Annotated[dict[Name, Study], Field(min_length=1)]
    """Each study under its name, which is also its folder: letters, digits, `_`, `-` and `.`."""
    defaults: dict[str, Any] = Field(default_factory=dict)
    """Any study key, for each study of a type that has it. A study's own key replaces it whole; `null` unsets it."""
    seed: Annotated[Whole, Field(ge=0, le=2**53)] = 1234
    """With a study's name and a series' label, it fixes the random numbers."""


class Config(ProjectKeys, StudiesKeys):
    @model_validator(mode="before")
    @classmethod
    def _apply_defaults(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        defaults, studies = given.get("defaults"), given.get("studies")
        if not isinstance(defaults, Mapping) or not isinstance(studies, Mapping):
            return given
        for key in defaults.keys() - Study.model_fields:
            raise ValueError(
                f"has the unknown key {key!r} under `defaults`. {suggestion(str(key), Study.model_fields)}"
            )
        merged = {
            name: _with_defaults(each, defaults) if isinstance(each, Mapping) else each
            for name, each in studies.items()
        }
        return {**given, "studies": merged}

    @field_validator("studies")
    @classmethod
    def _names_are_file_names(cls, studies: dict[str, Study]) -> dict[str, Study]:
        seen: dict[str, str] = {}
        for name in studies:
            if not re.fullmatch(r"\w([\w.-]*\w)?", name) or len(name.encode()) > 100 or _RESERVED_NAME.fullmatch(name):
                raise ValueError(
                    f"has the name {name!r}, which is no safe file name. Use up to 100 letters, digits and '_', with "
                    "'-' or '.' between them; `title` takes any text."
                )
            if (other := seen.setdefault(name.casefold(), name)) != name:
                raise ValueError(f"has {other!r} and {name!r}, which are one folder on some disks. Rename one.")
        return studies


def judging(study: Study, label: str, means: bool, whole_groups: bool = False) -> Study:
    """The study that poses the problems for a judged cluster: each of its groups on its own, at its own size.

    With `whole_groups`, a group stays one where the formula nests litters or cages in the cluster.
    """
    parts = label.split(":", len(study.cluster_columns) - 1)
    where = {column: [part] for column, part in zip(study.cluster_columns, parts, strict=False)}
    # A column by which the nightly run picks its future rows, such as the dose, tells groups apart here too.
    others = {column: each for column, each in (study.future.where or {}).items() if column not in where}
    apart = [column for column in others if column not in (study.date, *study.series_columns)]
    keys = study.in_effect() | {"audit": False, "backtest": False}
    keys |= {"group": apart[0]} if apart and not study.group_columns else {}
    keys |= {"method": "auto"} if means and not METHODS[study.method].gives_means else {}
    inner = set(study.terms.random_columns) - {*study.cluster_columns, study.animal}
    keys |= {"cluster": study.cluster_columns[0]} if whole_groups and inner and len(study.cluster_columns) == 1 else {}
    future = {"where": where or {str(study.date): [label]}, "simultaneous": False}
    return Study.model_validate(keys | {"future": future | ({"mean_of": means} if study.formula else {})})

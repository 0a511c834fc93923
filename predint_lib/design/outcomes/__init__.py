"""The kinds of value that a study can have, with the keys of each. Configs read this without NumPy."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from predint_lib.common.registry import imported
from predint_lib.design.subject import CountSubject, ShareSubject, Subject


@dataclass(frozen=True)
class OutcomeKind:
    type: str  # the study's `type`
    key: str  # the study key that chooses it
    place: Any  # its Outcome class, or that as "module:class"
    other_keys: tuple[str, ...] = ()  # those that a study of another type may not have
    calibration: str = "equal_tails"  # the default
    shown: Any = Subject  # the class that shows a row of a result file, whose series is not at hand
    check: Callable[[Any], None] = lambda study: None  # raises ValueError where the study's keys do not fit
    tested_as: str = "proportions"  # the kind of data that the tests between groups see
    modelled_as: str = ""  # the type whose models and methods it takes, if not its own

    def build(self, study: object) -> Any:
        """The Outcome, whose fields are named as the study's keys are."""
        outcome = imported(self.place) if isinstance(self.place, str) else self.place
        return outcome(**{field.name: getattr(study, field.name) for field in fields(outcome)})


def _has_one_size(study: Any) -> None:
    if study.total and study.non_events:
        raise ValueError("has both `total` and `non_events`. Keep one.")
    if not (study.size_column or study.cluster):
        raise ValueError(
            "needs `total` or `non_events`; or `cluster`, if each row is one animal with yes or no."
            " For cells such as 3/50, name their column as `total` too."
        )


def _has_one_share(study: Any) -> None:
    given = [key for key in ("events", "percent", "proportion") if getattr(study, key)]
    if len(given) > 1:
        raise ValueError(f"has both `{given[0]}` and `{given[1]}`. Keep one.")
    if not study.total or study.non_events:
        raise ValueError(f"has `{given[0]}`, which needs the groups' sizes as `total`.")


def check_summary(study: Any) -> None:
    if not study.formula:
        raise ValueError("needs `formula`, such as mean ~ (1|study).")
    if sum(map(bool, (study.summary.sd, study.summary.se, study.spread))) != 1:
        raise ValueError(
            "has `summary`, which needs one source of the spread: its `sd` or `se` column, or for cells such as "
            "41.2 ± 4.1, `spread: sd` or `spread: se`. Without any, leave out `summary`: limits are then for a mean."
        )
    if study.terms.scale:
        raise ValueError(
            f"has `summary` and {study.terms.scale.function}(), but a mean and an SD cannot be moved to another scale "
            "exactly. Take the transform out of the formula, or give the single animals."
        )
    if study.terms.divisor:
        raise ValueError("has `summary` and a ratio, whose SD a mean and an SD do not give. Give the single animals.")
    if study.animal or study.repeats:
        raise ValueError("has `summary`, so each row is a whole group. Leave out `animal` and `repeats`.")


def _names_animals(study: Any) -> None:
    for key in ("events", "total", "non_events", "percent", "proportion", "endpoints", "replicates", "repeats"):
        if getattr(study, key):
            raise ValueError(f"has both `findings` and `{key}`, but each row is one finding in an animal. Keep one.")
    if not (study.cluster and study.animal):
        raise ValueError("has `findings`, which needs `cluster` and `animal`: the columns of studies and of animals.")


# A study gets the last kind of its type whose key it has.
OUTCOMES = [
    OutcomeKind(
        "binomial",
        "events",
        "predint_lib.design.outcomes.events:Events",
        ("total", "non_events", "survival", "per", "future.size", "future.same_study"),
        shown=ShareSubject,
        check=_has_one_size,
    ),
    *(
        OutcomeKind(
            "binomial", key, f"predint_lib.design.outcomes.events:{name}", (), shown=ShareSubject, check=_has_one_share
        )
        for key, name in (("percent", "Percentages"), ("proportion", "Proportions"))
    ),
    OutcomeKind(
        "binomial",
        "findings",
        "predint_lib.design.outcomes.findings:Findings",
        ("normal", "grade"),
        shown=ShareSubject,
        check=_names_animals,
    ),
    OutcomeKind(
        "count",
        "count",
        "predint_lib.design.outcomes.counts:Counts",
        ("exposure", "per", "future.exposure", "future.same_study"),
        shown=CountSubject,
        tested_as="counts",
    ),
    OutcomeKind(
        "continuous",
        "formula",
        "predint_lib.design.outcomes.measurements:Measurements",
        ("bounds", "spread", "censored", "future.mean_of", "future.rows"),
        calibration="symmetric",
        tested_as="measurements",
    ),
    OutcomeKind(
        "continuous",
        "summary",
        "predint_lib.design.outcomes.summaries:Summaries",
        (),
        calibration="symmetric",
        tested_as="measurements",
        check=check_summary,
    ),
]


def kinds_of(study_type: str) -> list[OutcomeKind]:
    return [kind for kind in OUTCOMES if kind.type == study_type]


def foreign_keys(study_type: str) -> set[str]:
    """The keys that only studies of other types have."""
    every, own = (
        {key for kind in kinds for key in (kind.key, *kind.other_keys)} for kinds in (OUTCOMES, kinds_of(study_type))
    )
    return every - own

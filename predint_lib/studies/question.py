"""Says the question back: what one future value is, and what the history is made of."""

import numpy as np

from predint_lib.config.schema import Study
from predint_lib.design.observations import Observations
from predint_lib.errors import counted
from predint_lib.results.records import Series, SeriesRows
from predint_lib.studies.points import animals_of


def _name(columns: tuple[str, ...]) -> tuple[str, str]:
    """A cluster in words, and several of them."""
    name = ":".join(columns)
    return ("study", "studies") if "stud" in columns[-1].casefold() else (name, f"levels of {name}")


def _span(sizes: list[float]) -> str:
    return " to ".join(
        dict.fromkeys(f"{size:,.6g}" if size % 1 else f"{size:,.0f}" for size in (min(sizes), max(sizes)))
    )


def _one_value(study: Study, series: Series) -> str:
    subject, sizes = series.subject, _span([row.size or 1 for row in series.future])
    if subject.is_count:
        members = f" of {sizes} animals" if study.rows_are_trials and study.animal else subject.sized(sizes)
        return f"the {'number' if subject.is_share else 'count'} of {subject.response} in one new group{members}"
    random, outer = study.terms.random, study.cluster_columns
    place = f" in one new {_name(outer)[0]}" if random and outer else ""
    place = place or (f" with a new {' and '.join(study.terms.random_columns)}" if random else "")
    if subject.rows_are_means and not subject.of_means:
        return f"the mean of one new group{place}"
    if not (study.future.mean_of or subject.of_means):
        rule, owner = animals_of(study).repeats, "animal" if study.animal else outer and f"new {_name(outer)[0]}"
        return (f"the {rule} value of one {owner}" if rule else "one animal" if study.animal else "one value") + (
            place or " like those of the history"
        )
    mean = f"the {subject.scale.mean_name} of {sizes}"
    if study.animal:
        return f"{mean} different animals{place}"
    if len(random) > 1:
        return f"{mean} values that all have the same {' and the same '.join(study.terms.random_columns)}"
    return f"{mean} values{place}" if random else f"{mean} rows, if nothing varies from one study to the next"


def _count(rows: Observations, columns: tuple[str, ...]) -> str:
    return counted(int(rows.codes(columns).max()) + 1, *_name(columns))


def _history(study: Study, series: Series, rows: SeriesRows) -> str:
    values, read, outer = rows.history, rows.unpooled, study.cluster_columns
    if series.subject.is_count:
        made = f"{counted(len(values), 'group')}{series.subject.sized(_span(values.size.tolist()))}"
        pooled = f", summed by {study.cluster}" if study.cluster else ""
    else:
        animals = study.animal and int(animals_of(study).codes(values).max()) + 1
        made = counted(animals, "animal") if animals else counted(int(np.sum(values.size)), "value")
        terms = [outer] if outer else [term for term in study.terms.random if len(term) == 1]
        made, pooled = made + (f" in {' and '.join(_count(values, term) for term in terms)}" if terms else ""), ""
    is_plain = len(read) == len(values) and (series.subject.is_count or not study.animal or animals == len(read))
    return made if is_plain else f"{made} ({counted(len(read), 'row')}{pooled})"


def question(study: Study, series: Series, rows: SeriesRows) -> str:
    assert series.problem
    together, count = series.problem.future.together, len(series.future)
    several = f", {together:,} of them covered together" if together > 1 else ""
    several = several or (f", {count:,} of them each on its own" if count > 1 and study.future.has_rows else "")
    return f"{_one_value(study, series)}{several}; history: {_history(study, series, rows)}"

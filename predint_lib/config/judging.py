"""The config under which one cluster is the future, as in an assessment and a backtest."""

from predint_lib.config.schema import Study
from predint_lib.stats.settings import METHODS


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

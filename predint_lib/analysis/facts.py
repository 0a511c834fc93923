"""The facts about each cluster, such as its strain, route or laboratory, by which reports compare studies."""

import numpy as np
import pandas as pd

from predint_lib.analysis.dataset import Dataset, TypedRows, cluster_labels
from predint_lib.common.arrays import Bools
from predint_lib.design.question import Question

# Of a SEND study's many columns, these describe its design.
_SEND_FACTS = ("SPECIES", "STRAIN", "ROUTE", "DOSDUR", "TRTV", "TSTFNAM", "SPLRNAM")
# A column is a fact if it has one text in this share of the clusters. A few may mix two vehicles or suppliers.
_UNIFORM = 0.8
_MOST_CLUSTERS = 2000  # more are no studies that anyone compares, and would swell every result


def _facts_of(question: Question, file: TypedRows, used: Bools) -> dict[str, dict[str, str]]:
    cells, (clusters, labels) = file.rows.cells, pd.factorize(cluster_labels(question, file)[used])
    if not 0 < len(labels) <= _MOST_CLUSTERS:
        return {}
    roles = {question.date, question.unit, question.animal, question.dose, *question.outcome.columns}
    roles |= {*question.cluster_columns, *question.series_columns, *question.control}
    facts: dict[str, dict[str, str]] = {label: {} for label in labels}
    for name in (name for name in (_SEND_FACTS if question.send else cells) if name in cells and name not in roles):
        texts = cells[name].categories
        pairs = np.divmod(pd.unique(clusters * len(texts) + cells[name].codes[used]), len(texts))
        if name in question.group_columns and any(text[:1].isdigit() for text in texts[np.unique(pairs[1])]):
            continue  # the control's dose says nothing, but its substance is the vehicle
        if question.send or np.mean(np.bincount(pairs[0]) == 1) >= _UNIFORM:
            for label, text in zip(labels[pairs[0]], texts[pairs[1]], strict=True):
                facts[label][name] = ", ".join(filter(None, [facts[label].get(name), text]))
    return facts


def cluster_facts(dataset: Dataset, judged: str = "") -> dict[str, dict[str, str]]:
    """By each cluster's label, the text of its negative controls in each column that describes whole clusters."""
    question, facts = dataset.question, dict[str, dict[str, str]]()
    for file in dataset.files if question.cluster_columns else ():
        chosen, labels = file.filtered, cluster_labels(question, file)
        is_new = chosen.future | (chosen.kept & (labels == judged))
        has_controls = (is_new & chosen.is_control).any()
        used = is_new & chosen.is_control if has_controls else is_new
        used = used | chosen.eligible if file is dataset.data else used
        facts |= _facts_of(question, file, used & ~chosen.is_positive)
    return {label: own for label, own in facts.items() if label and any(own.values())}

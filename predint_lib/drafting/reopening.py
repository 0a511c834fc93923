"""An existing study's keys as answers to the questions, and changed answers as edits of those keys.

The questions give keys twice: for the answers that the study holds, and for the new ones. Only what differs between
the two is edited, so whatever no question covers stays as it was written.
"""

from collections.abc import Mapping
from typing import Any

from predint_lib.analysis.conditions import matches
from predint_lib.common import vocabulary
from predint_lib.common.fixes import Edit, Fix
from predint_lib.config.schema import Study
from predint_lib.design.formula import Term, parse_formula, quoted
from predint_lib.design.outcomes import foreign_keys
from predint_lib.design.question import Condition
from predint_lib.drafting.hierarchy import LEFT_OUT, left_out_value
from predint_lib.drafting.questions import Answers, Keys, question_id
from predint_lib.reading.rows import Rows

_RULES = ("exclude", "recode")
_MERGED = ("control", "positive", "future", "survival")  # of these, the inner keys are edited one by one


def _labels(rows: Rows, condition: Condition, column: str) -> list[str]:
    return rows.labels(column, matches(rows, {column: condition[column]})) if column in rows.cells else []


def _row_answers(study: Study, rows: Rows) -> dict[str, list[str]]:
    treatment = next(iter(study.control or ()), "")
    answers = {
        "experiment": [(*(study.cluster_columns[-1:] or study.terms.random_columns), "")[0]],
        "treatment": [treatment],
        "dose": [study.dose or ""],
        "animal": [study.animal or ""],
        "date": [study.date or ""],
        "apart": list(study.by or ()),
        "survival": [getattr(study.survival, "day", None) or ""],
        "left_out": [
            left_out_value(column, label)
            for rule in study.exclude
            for column, labels in rule.where.items()
            if rule.reason == LEFT_OUT.format(column)
            for label in labels
        ],
    }
    if study.control:
        answers[question_id("controls", treatment)] = _labels(rows, study.control, treatment)
        column = next(iter(study.positive or ()), treatment)
        answers[question_id("positives", column)] = _labels(rows, study.positive, column) if study.positive else []
    return answers


def _kind(study: Study) -> str:
    if study.type == "continuous":
        return "mean" if study.summary else "measurement"
    return "yes_no" if study.rows_are_trials and not study.findings else study.kind.key


def _levels(study: Study) -> list[str]:
    """The roles that the columns of its random terms have, beside the experiment."""
    cluster = study.cluster or next(iter(study.cluster_columns[-1:]), "")
    random = study.parsed_formula.random if study.parsed_formula else ()
    own = next((term for term in random if cluster in term), ())
    return [
        f"{'above' if name in own else 'within' if cluster in term else 'across'}:{name}"
        for term in random
        for name in term
        if name != cluster
    ]


def standing_answers(study: Study, rows: Rows) -> Answers:
    """What the study's keys say to each question."""
    measured = study.wide_columns or study.question.outcome.columns[:1]
    summary, repeats, mean_of = study.summary, study.repeats, study.future.mean_of
    size_key = "non_events" if study.non_events else "total" if study.total else "survival"
    own = {
        "kind": _kind(study),
        "stacking": "replicates" if study.replicates else "endpoints",
        "out_of": f"{size_key}:{study.size_column}" if study.size_column not in (None, study.response) else "",
        "exposure": study.exposure or "",
        "scale": "log" if study.terms.transform.startswith("log") else "plain",
        "unit": study.unit or "",
        "future": "own" if mean_of is True else str(mean_of or 1),
        "repeats": "" if not repeats else f"{'first' if repeats.first else 'last'}:{repeats.column}",
    }
    if repeats and not repeats.column:
        own["repeats"] = "mean"
    if summary:
        own |= {"size": summary.n, "spread": summary.sd or summary.se or ""}
        own["spread_kind"] = study.spread or ("sd" if summary.sd else "se")
    answers = {question_id(name, measured[0]): [value] for name, value in own.items()}
    answers |= {"measured": list(measured), question_id("levels", measured[0]): _levels(study)}
    becomes = [
        (rule.set[study.response], rule.where.get(study.response, ()))
        for rule in study.recode
        if study.response in rule.set
    ]
    if events := [label for text, labels in becomes if vocabulary.reads_as(vocabulary.YES, text) for label in labels]:
        answers[question_id("event", measured[0])] = events
    are_zero = any(text == "0" and {"", "-"}.intersection(labels) for text, labels in becomes)
    answers |= {question_id("blanks", name): ["zero" if are_zero else "missing"] for name in measured}
    return answers | _row_answers(study, rows)


def _rule_kind(rule: Keys) -> object:
    """Rules of one kind replace each other."""
    return sorted(rule["where"]), sorted(rule.get("set") or ()), rule.get("reason")


def _term(term: Term, factors: frozenset[str] = frozenset()) -> str:
    return ":".join(f"factor({quoted(name)})" if name in factors else quoted(name) for name in term)


def _merged_formula(written: str, before: str, after: str, renamed: Mapping[str, str]) -> str:
    """Keeps the fixed terms, and the random terms that the questions do not know."""
    own, old, new = map(parse_formula, (written, before, after))
    (own_left, own_right), (old_left, old_right), (new_left, new_right) = (
        _sides(text) for text in (written, before, after)
    )
    left = own_left if old_left == new_left else new_left
    if old_right == new_right:
        return f"{left} ~ {own_right}"
    known = [set(term) for term in old.random]
    others = [tuple(renamed.get(name, name) for name in term) for term in own.random if set(term) not in known]
    terms = [_term(term, own.factors) for term in own.fixed] + [new_right] * bool(new.random)
    terms += [f"(1|{_term(term)})" for term in others if all(term) and set(term) not in map(set, new.random)]
    return f"{left} ~ {' + '.join(terms) or '1'}"


def _sides(formula: str) -> tuple[str, str]:
    """A tilde between backticks is part of a name."""
    at = next(at for at, letter in enumerate(formula) if letter == "~" and formula[:at].count("`") % 2 == 0)
    return formula[:at].strip(), formula[at + 1 :].strip()


def _merged(key: str, written: Keys, before: Keys, after: Keys) -> Any:
    own, old, new = (keys.get(key) for keys in (written, before, after))
    if key in _RULES:
        replaced = [_rule_kind(rule) for rule in old or ()]
        rules = [own] if isinstance(own, Mapping) else own or []
        return [*(rule for rule in rules if _rule_kind(rule) not in replaced), *(new or ())] or None
    if key in _MERGED and isinstance(own, Mapping) and (new or key == "future"):
        return {inner: value for inner, value in own.items() if inner not in (old or ())} | (new or {}) or None
    if key == "formula" and own and old and new:
        return _merged_formula(own, old, new, {before.get("cluster", ""): after.get("cluster", "")})
    return new


def edits_between(written: Keys, before: Keys, after: Keys) -> Fix:
    """The edits of the `written` keys that do what the change from `before` to `after` does."""
    changed = [key for key in {**before, **after} if before.get(key) != after.get(key)]
    values = {key: _merged(key, written, before, after) for key in changed}
    if "type" in values:
        values["cluster"] = after.get("cluster")  # which a formula may have implied
        foreign = {key for key in (*foreign_keys(values["type"]), "model") if key not in after}
        values |= dict.fromkeys(key for key in written if key in foreign)
        future = values.get("future", written.get("future")) or {}
        values["future"] = {key: value for key, value in future.items() if f"future.{key}" not in foreign} or None
    return tuple(Edit(key, value) for key, value in values.items() if value != written.get(key))

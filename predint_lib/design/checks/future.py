"""A future that is not of the kind that the history describes."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from predint_lib.arrays import Bools, Floats
from predint_lib.design.checks import names
from predint_lib.design.checks.advice import with_random
from predint_lib.design.checks.columns import effects
from predint_lib.design.checks.evidence import Evidence, Factor
from predint_lib.design.checks.variation import lies_within, means, swept
from predint_lib.errors import NoLimitsError, Note
from predint_lib.snippets import setting
from predint_lib.stats.families import FAMILIES, families_of

_OUTSIDE_LEVEL = 0.02  # far fewer in fact, since the groups that are judged also set the limits
_FAR = 2  # sizes that differ by this factor
_MODELS_DISAGREE = 1.15  # an error this much larger than stated makes 95% limits cover 91%


def _study_column(evidence: Evidence) -> Factor | None:
    """What groups the rows into studies: the cluster, else the unused column that does so best."""
    if evidence.cluster:
        return Factor.of(evidence.cluster, evidence.history.column(evidence.cluster))
    columns = [each for each in evidence.unused if each.name not in evidence.named and each.name != evidence.animal]
    hinted = [each for each in columns if names.is_study(each.name) and 2 * each.count <= len(each.codes)]
    if hinted:
        return hinted[0]
    found = effects(evidence, [each for each in columns if each.count >= 3 and not names.is_time(each.name)])
    return found[0].column if found else None


def _is_carried(evidence: Evidence, column: Factor) -> bool:
    """Whether the formula gives each level of the column an effect."""
    return any(lies_within(codes, column.codes) for codes in (*evidence.terms, *(f.codes for f in evidence.factors)))


def mean_without_term(evidence: Evidence) -> Iterator[Note]:
    formula = evidence.formula
    if not formula or evidence.mean_of == 1 or (evidence.terms and not evidence.cluster):
        return
    study = _study_column(evidence)
    if study and _is_carried(evidence, study):
        return
    text = (
        f"The limits are for a mean of {evidence.mean_of:g}, but nothing in the formula carries the variation between "
        "studies, which averaging does not shrink. So they are too narrow."
    )
    if study and study.count == 1:
        advice = "Add other studies to the history: one study cannot show how far they differ."
    elif study and study.count < len(study.codes):
        evidence.named.add(study.name)
        advice = f"Set {with_random(formula, study.name)}."
    else:
        advice = (
            "If each row is a study's mean already, leave out `mean_of`. If each is an animal, add the column that "
            f"names its study, as in {with_random(formula, 'study')}."
        )
    yield Note("mean_without_term", text, advice)


def _is_near(sizes: Floats, size: float) -> Bools:
    return (sizes < _FAR * size) & (size < _FAR * sizes)


def _other_models(evidence: Evidence) -> list[str]:
    family = evidence.problem.family
    return [name for name in families_of(FAMILIES[family].response) if name != family]


def _widest_model(evidence: Evidence, index: int) -> tuple[str, float]:
    """Of the models for this response, the one with the largest error for a future value, and its ratio to ours."""
    problem = evidence.problem
    errors = {problem.family: evidence.model.pred_se[index]}
    for name in _other_models(evidence):
        with suppress(NoLimitsError):  # a rival that cannot be fitted is no remedy
            errors[name] = replace(problem, family=name).fit().pred_se[index]
    widest = max(errors, key=errors.__getitem__)
    return widest, float(errors[widest] / errors[problem.family]) if errors[problem.family] else 1.0


def future_size(evidence: Evidence) -> Iterator[Note]:
    """The models agree at the history's size, and differ in how they carry extra variation to another."""
    past, future = evidence.problem.history.size, evidence.problem.future.size
    for index in () if evidence.formula else dict.fromkeys([int(future.argmax()), int(future.argmin())]):
        if np.count_nonzero(_is_near(past, future[index])) > len(past) / 5:
            continue
        text = f"The future has a size of {future[index]:,.12g}, but the history's are around {np.median(past):,.6g}."
        # Exact limits for rare events are the same under every model.
        widest, ratio = ("", 1.0) if evidence.model.is_rare else _widest_model(evidence, index)
        if ratio < _MODELS_DISAGREE:
            yield Note("future_size", f"{text} The limits assume that the model holds at that size too.")
        else:
            text += (
                " The history cannot show how the extra variation changes with size, and the other model's limits are "
                f"about {ratio:.1f} times as wide."
            )
            yield Note("future_size", text, f"Set {setting('model', widest)}, the cautious choice at this size.")
        return


def _past_means(evidence: Evidence) -> tuple[Floats, str] | None:
    """The history's group means, in the errors that the formula gives them, and the remedy."""
    assert evidence.formula
    study = _study_column(evidence) if evidence.mean_of > 1 else None
    if study is None or study.count == len(study.codes) or _is_carried(evidence, study):
        return None
    left, spent = swept(evidence.residuals, evidence.terms)
    within = float(left @ left) / max(len(left) - spent, 1)
    variance = max(float(evidence.residuals.var()) - within, 0) + within / study.sizes
    errors = means(evidence.residuals, study.codes) / np.sqrt(np.maximum(variance, 1e-300))
    return errors, f"Set {with_random(evidence.formula, study.name)}."


def _past_counts(evidence: Evidence) -> tuple[Floats, str] | None:
    """The same for the groups of about the future's size. Where all are, the fit has made them agree with it."""
    history, future = evidence.problem.history, evidence.problem.future
    index = int(future.size.argmax())
    near = _is_near(history.size, future.size[index])
    if not 3 <= np.count_nonzero(near) <= 0.7 * len(near):
        return None
    model = evidence.model
    if model.is_rare:
        return None
    errors = (model.comparable_history()[index, near] - model.expected[index]) / model.pred_se[index]
    # A smaller group's rate varies more, by at most this factor.
    errors *= np.sqrt(np.minimum(history.size[near] / future.size[index], 1))
    others = _other_models(evidence)
    return errors, f"Set {setting('model', others[0])}, or keep the groups of about the future's size with `where`."


def history_outside(evidence: Evidence) -> Iterator[Note]:
    """The history's own groups, judged as the future is."""
    if (judged := (_past_means if evidence.formula else _past_counts)(evidence)) is None:
        return
    errors, advice = judged
    # Always at 95% and on both sides: the doubt is about the model, whatever is asked of it.
    outside, count = np.count_nonzero(np.abs(errors) > 1.96), len(errors)
    if outside > 0.15 * count and special.bdtrc(outside - 1, count, 0.05) < _OUTSIDE_LEVEL:
        text = (
            f"Judged as the future is, {outside} of the history's own {count} groups fall outside 95% limits, where "
            f"{0.05 * count:.1f} should."
        )
        yield Note("history_outside", text, advice)

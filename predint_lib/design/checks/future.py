"""Checks that the future is of the kind that the history describes: its means, its size and its pooled rows."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import special

from predint_lib.common import vocabulary
from predint_lib.common.arrays import Bools, Floats, Ints
from predint_lib.common.fixes import Edit, Fix
from predint_lib.design.checks.columns import as_factor, effects
from predint_lib.design.checks.evidence import Evidence, Factor, group_edit, varying
from predint_lib.design.checks.terms import with_random
from predint_lib.design.checks.variation import Split, lies_within, means, split, swept
from predint_lib.design.levels import combine
from predint_lib.design.observations import Observations
from predint_lib.errors import NoLimitsError, Note
from predint_lib.stats.families import FAMILIES, families_of
from predint_lib.stats.numerics.reml.layout import level_count

_OUTSIDE_LEVEL = 0.02  # far fewer in fact, since the groups that are judged also set the limits
_TOO_MANY_OUTSIDE = 0.15  # three times the stated share
_FAR = 2  # sizes that differ by this factor
_MODELS_DISAGREE = 1.15  # an error this much larger than stated makes 95% limits cover 91%
_POOLING_LEVEL = 0.002  # for all the ways to divide the future rows together
_MOST_OCCASIONS = 4  # more are dates or ages, which nobody planned to compare
_KNOWN = 10**6  # the degrees of freedom of a variance that needs no estimate


def _study_column(evidence: Evidence) -> Factor | None:
    """What groups the rows into studies: the cluster, else the unused column that does so best."""
    if evidence.cluster:
        return Factor.of(evidence.cluster, evidence.history.column(evidence.cluster))
    columns = [each for each in evidence.unused if each.name not in evidence.named and each.name != evidence.animal]
    hinted = [each for each in columns if vocabulary.is_study(each.name) and 2 * each.count <= len(each.codes)]
    if hinted:
        return hinted[0]
    found = effects(evidence, [each for each in columns if each.count >= 3 and not vocabulary.is_time(each.name)])
    return found[0].column if found else None


def _shared_terms(evidence: Evidence) -> list[Ints]:
    """The random terms that the values of a future mean share: not those of its different animals."""
    terms = zip(evidence.formula.random if evidence.formula else (), evidence.terms, strict=True)
    return [codes for term, codes in terms if evidence.animal not in term]


def _outside(errors: Floats, advice: str, fix: Fix) -> Iterator[Note]:
    """`errors` are the history's own groups, in the standard errors that a future of their size would get."""
    # Always at 95% and on both sides: the doubt is about the model, whatever is asked of it.
    outside, count = np.count_nonzero(np.abs(errors) > 1.96), len(errors)
    if outside > _TOO_MANY_OUTSIDE * count and special.bdtrc(outside - 1, count, 0.05) < _OUTSIDE_LEVEL:
        text = (
            f"Judged as the future is, {outside} of the history's own {count} groups fall outside 95% limits, where "
            f"{0.05 * count:.1f} should."
        )
        yield Note("history_outside", text, advice, fix=fix)


def _mean_errors(evidence: Evidence, study: Factor) -> Floats:
    left, spent = swept(evidence.residuals, _shared_terms(evidence))
    within = float(left @ left) / max(len(left) - spent, 1)
    variance = max(float(evidence.residuals.var()) - within, 0) + within / study.sizes
    return means(evidence.residuals, study.codes) / np.sqrt(np.maximum(variance, 1e-300))


def future_mean(evidence: Evidence) -> Iterator[Note]:
    """Averaging shrinks whatever the formula has no term for, though the variation between studies stays."""
    formula = evidence.formula
    if not formula or evidence.mean_of == 1:
        return
    study, terms = _study_column(evidence), _shared_terms(evidence)
    if study and any(lies_within(codes, study.codes) for codes in (*terms, *(each.codes for each in evidence.factors))):
        return
    notes: list[Note] = []
    fix: Fix = ()
    if study and study.count == 1:
        advice = "Add other studies to the history: one study cannot show how far they differ."
    elif study and study.count < len(study.codes):
        advice, fix = (
            f"Allow for the variation between one {study.name!r} and the next.",
            (with_random(formula, study.name),),
        )
        notes += _outside(_mean_errors(evidence, study), advice, fix)
    else:
        advice = (
            "If each row is an animal, add a column that names its study, and allow for it. If each row is a study's "
            "mean already, ask for limits for one such value."
        )
        # Where the future has rows, they are such means too, and each is judged.
        fix = (Edit("future.mean_of"),)
    if evidence.cluster or not terms:
        size = "a mean" if evidence.request.mean_of is True else f"a mean of {evidence.mean_of:g}"
        text = (
            f"The limits are for {size}, but they leave out the variation between studies, which "
            "averaging does not shrink. So they are too narrow."
        )
        notes.insert(0, Note("mean_without_term", text, advice, fix=fix))
    if notes and study:
        evidence.named.add(study.name)
    yield from notes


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
        size = round(future[index], 2) if future[index] > 1 else future[index]
        text = f"The future has a size of {size:,.12g}, but the history's are around {np.median(past):,.6g}."
        # Exact limits for rare events are the same under every model.
        widest, ratio = ("", 1.0) if evidence.model.is_rare else _widest_model(evidence, index)
        if ratio < _MODELS_DISAGREE:
            yield Note("future_size", f"{text} The limits assume that the model holds at that size too.")
        else:
            text += (
                " The history cannot show how the extra variation changes with size, and the other model's limits are "
                f"about {ratio:.1f} times as wide."
            )
            yield Note(
                "future_size", text, "Use that model, the cautious choice at this size.", fix=(Edit("model", widest),)
            )
        return


def groups_of_its_size(evidence: Evidence) -> Iterator[Note]:
    """Judges the past groups of about the future's size. Where most are, the fit has made them agree with it."""
    model, sizes = evidence.model, evidence.model.history.size
    index = int(model.future.size.argmax())
    near = _is_near(sizes, size := model.future.size[index])
    if evidence.formula or not 3 <= np.count_nonzero(near) <= 0.7 * len(near) or model.is_rare:
        return
    errors = (model.comparable_history()[index, near] - model.expected[index]) / model.pred_se[index]
    errors *= np.sqrt(np.minimum(sizes[near] / size, 1))  # a smaller group's rate varies more, by at most this factor
    advice = "Use the other model, in which the variation between groups changes differently with their size."
    yield from _outside(errors, advice, (Edit("model", _other_models(evidence)[0]),))


def _disagreement(evidence: Evidence, rows: Observations, pools: Ints, parts: Ints) -> float:
    """The p-value of the differences between the parts of each pool, against the variation within a past cluster."""
    formula, noise, df = evidence.formula, evidence.noise, len(evidence.history) - evidence.within[1]
    values: Floats = formula.scale.forward(rows.value) if formula else rows.value / rows.size
    found = split(swept(values, [pools], rows.size)[0], parts, rows.size, level_count(pools), level_count(pools))
    if formula:
        least = 4 * noise  # heavy tails alone produce less
    else:
        least = 2 * float(evidence.history.size @ evidence.residuals**2) / (len(evidence.history) - 1)
        # Chance alone varies more at the future's rate than in a history with hardly any events.
        rate = float(rows.value.sum() / rows.size.sum())
        chance = rate * (1 - rate) if evidence.is_share else rate
        noise, df = max(noise, chance), df if df > 0 else _KNOWN
    if found.between <= least * found.between_df:
        return 1.0
    return Split(found.between, found.between_df, max(noise, found.noise) * df, df).p


def _is_occasion(column: Factor) -> bool:
    """Such as the time of sampling, or a study's first and second experiment."""
    name = column.name
    is_named = vocabulary.is_time(name) or vocabulary.is_study(name) or vocabulary.reads_as(vocabulary.SCHEDULE, name)
    return is_named and column.count <= _MOST_OCCASIONS


def _names_groups(column: Factor) -> bool:
    """Not if it numbers replicates, or holds numbers that may be another result."""
    is_label = vocabulary.is_planned(column.name) or not column.is_numeric
    return _is_occasion(column) or (is_label and vocabulary.may_split_by(column.name))


def _keeping_apart(evidence: Evidence, name: str) -> Edit:
    """Occasions that most past clusters have too get series of their own, so that each keeps its own control."""
    past, clusters = next((each for each in evidence.unused if each.name == name), None), evidence.clusters
    if past and clusters is not None and _is_occasion(past):
        held = level_count(combine([clusters, past.codes], len(clusters)))
        if held >= 1.5 * level_count(clusters):
            return Edit("by", [*evidence.by, name])
    return group_edit(evidence.group_columns, name)


def _divisions(evidence: Evidence, rows: Observations, pools: Ints) -> list[tuple[Factor | None, Ints]]:
    """The ways to divide the pools: by a column, the likeliest dose first, and into single rows."""
    columns = [each for each in varying({**rows.labels, **rows.spare}) if not lies_within(pools, each.codes)]
    columns.sort(key=lambda each: (not vocabulary.is_dose(each.name), each.texts[0] != "0", each.count, each.name))
    # Rows that were sorted by what was found in them differ as a matter of course.
    columns = [each for each in columns if not vocabulary.is_consequence(each.name, each.texts)]
    found: list[tuple[Factor | None, Ints]] = [
        (each if _names_groups(each) else None, combine([pools, each.codes], len(rows)))
        for each in columns
        if as_factor(each)
    ]
    found.sort(key=lambda each: each[0] is None)
    if evidence.formula:
        return found or [(None, np.arange(len(rows)))]
    if (rows.size != 1).any() or rows.value.max() > 1:  # yes/no animals differ anyway
        found.append((next(filter(_names_groups, columns), None), np.arange(len(rows))))
    return found


def pooled_disagree(evidence: Evidence) -> Iterator[Note]:
    request = evidence.request
    if request.rows is None or len(request.rows) <= len(evidence.problem.shown) or request.one_result:
        return
    rows = request.rows[np.isfinite(request.rows.value)]
    if len(rows) < 2:
        return
    keys = [*(request.apart or ()), *(each.name for each in evidence.factors)]
    pools = rows.codes([name for name in keys if name in rows])
    divisions = _divisions(evidence, rows, pools)
    for column, parts in divisions:
        # Within a named dose group, a larger spread is the treatment's, and litters differ as the model expects.
        if column.name in request.units if column else evidence.names_groups or request.units:
            continue
        if _disagreement(evidence, rows, pools, parts) < _POOLING_LEVEL / len(divisions):
            pooled = "averaged" if evidence.formula else "summed"
            text = (
                f"Future rows that differ far more than the history's are {pooled} into one group, which can hide a "
                "result outside the limits."
            )
            advice, fix = "Check their records. If they are several groups, add a column that names them.", []
            if column:
                advice, fix = f"Judge each {column.name!r} on its own.", [_keeping_apart(evidence, column.name)]
            yield Note("pooled_disagree", text, advice, fix=tuple(fix))
            return

"""Other inputs of the same kinds, with column names that give nothing away. All are simulated."""

import numpy as np
import pandas as pd
import pytest

from predint_lib.common.fixes import fixed
from predint_lib.config.load import validated
from predint_lib.config.schema import Study
from tests.design.checks.cases import Asked, animals, noise

STUDY = "type: continuous, formula: y ~ (1|study)"
DEATHS = "type: binomial, events: dead, total: n, cluster: study"


def weighed_thrice(label, trend):
    each = animals(size=5).assign(
        k=lambda rows: [label(*pair) for pair in zip(rows.study, rows.index % 5, strict=True)]
    )
    rows = pd.concat([each.assign(t=turn, y=each.y + trend * turn) for turn in (1, 2, 3)], ignore_index=True)
    return rows.assign(y=rows.y + noise(rows, 0.3))


@pytest.mark.parametrize("trend", [0, 5])
@pytest.mark.parametrize("label", [lambda s, a: f"R{s}-{a}", lambda s, a: 100 * s + a, lambda s, a: a + 1])
def test_repeats_show_in_the_values(label, trend):
    asked = Asked(STUDY, weighed_thrice(label, trend))
    assert asked.lines("repeated_animal") == [{"animal": "k"}, {"repeats": "mean"}]
    assert asked.advised("repeated_animal").row["n_history"] == 60


def test_cages_and_numbers_that_restart_are_no_repeats():
    rows = animals().assign(sex=lambda rows: rows.index % 8 // 4, animal=lambda rows: rows.index % 4 + 1)
    assert not Asked(STUDY, rows.assign(cage=[f"C{row // 2}" for row in rows.index])).warnings


def test_a_litter_effect_calls_for_a_term():
    rows = animals(size=12).assign(k=lambda rows: [f"L{row // 4}" for row in rows.index])
    asked = Asked(STUDY, rows.assign(y=rows.y + noise(rows, 1.2)[rows.index // 4]))
    assert asked.warnings == {"ignored_column"}
    assert not asked.advised("ignored_column").warnings


@pytest.mark.parametrize(
    "levels",
    [
        lambda rows: rows.index % 2,
        lambda rows: rows.study % 2,
        lambda rows: (rows.index + 3 * (rows.study == 5)) // 8 % 2,
    ],
)
def test_an_unused_factor_is_named_within_or_between_studies(levels):
    rows = animals(studies=20).assign(k=levels, other=lambda rows: rows.index // 2 % 2)
    asked = Asked(STUDY, rows.assign(y=rows.y + 3 * rows.k, k=rows.k.map({0: "p", 1: "q"})))
    assert asked.lines("ignored_column") == [{"by": ["k"]}]
    assert asked.advised("ignored_column").limits["expected"].tolist() == pytest.approx([50, 53], abs=0.5)


def test_age_explains_though_no_two_are_equal():
    rows = animals().assign(age=lambda rows: (60 + noise(rows, 10)).round(1))
    assert "'age' explains" in Asked(STUDY, rows.assign(y=rows.y + rows.age / 5)).notes["ignored_column"].text


def test_other_measurements_and_copies_of_the_value_explain_nothing():
    rows = animals(studies=30).round(1)
    rows = rows.assign(
        copy=rows.y, other=(rows.y + noise(rows, 0.5)).round(1), whole=(3 * rows.y + noise(rows)).round()
    )
    assert not Asked(STUDY, rows.assign(LBNRIND=np.where(rows.y > 51, "HIGH", "NORMAL"))).warnings


def test_dosed_groups_in_the_history_call_for_control():
    rows = pd.DataFrame({"study": np.repeat(range(12), 3), "k": [0, 10, 100] * 12, "n": 50})
    rows["dead"] = np.random.default_rng(0).binomial(50, np.tile([0.1, 0.2, 0.4], 12))
    advised = Asked(f"{DEATHS}, future: {{size: 50}}", rows).advised("ignored_column")
    assert advised.row["expected"] == pytest.approx(rows.dead[rows.k == 0].mean())


def test_the_historys_own_means_fall_outside():
    rows = (
        animals(studies=20, size=10, between=1).assign(lab=lambda rows: rows.study % 5).rename(columns={"study": "k"})
    )
    asked = Asked("type: continuous, formula: y ~ (1|lab), future: {mean_of: 10}", rows.drop(columns="start"))
    advised, means = asked.advised("history_outside"), rows.groupby("k").y.mean()
    assert (~means.between(*asked.ends)).sum() >= 4
    assert (~means.between(*advised.ends)).sum() <= 1


def test_the_historys_large_groups_fall_outside():
    rng, sizes = np.random.default_rng(0), np.repeat([50, 2000], [90, 15])
    rows = pd.DataFrame({"study": range(105), "n": sizes, "dead": rng.binomial(sizes, rng.beta(8, 32, 105))})
    asked = Asked(f"{DEATHS}, future: {{size: 2000}}", rows)
    assert asked.lines("history_outside") == [{"model": "beta_binomial"}]
    assert not asked.advised("history_outside").warnings


@pytest.mark.parametrize(
    ("model", "exposure", "advice"),
    [
        ("quasi_poisson", 5, "negative_binomial"),
        ("negative_binomial", 0.2, "quasi_poisson"),
        ("quasi_poisson", 1.5, None),
    ],
)
def test_a_far_exposure_calls_for_the_wider_model(model, exposure, advice):
    rows = pd.DataFrame({"y": np.random.default_rng(0).negative_binomial(10, 0.25, 20)})
    asked = Asked(f"type: count, count: y, model: {model}, future: {{exposure: {exposure}}}", rows)
    assert [asked.lines(code) for code in asked.warnings] == ([[{"model": advice}]] if advice else [])


@pytest.mark.parametrize("effect", [0, 4])
def test_averaged_future_rows_that_disagree(effect):
    future = pd.DataFrame({"study": "new", "k": np.repeat(["p", "q", "r"], 5)})
    future["y"] = 50 + noise(future) + effect * (future.k == "r")
    asked = Asked(f"{STUDY}, future: {{data: f.csv, mean_of: true}}", animals(), f=future)
    assert asked.warnings == ({"pooled_disagree"} if effect else set())
    if effect:
        assert asked.advised("pooled_disagree").limits["cover"].tolist() == [True, True, False]


def test_summed_yes_no_animals_that_disagree():
    rows = pd.DataFrame({"study": np.repeat(range(12), 30), "dead": np.random.default_rng(0).binomial(1, 0.2, 360)})
    future = pd.DataFrame({"study": "new", "k": np.repeat(["p", "q"], 15), "dead": [0] * 18 + [1] * 12})
    asked = Asked("type: binomial, events: dead, cluster: study, future: {data: f.csv}", rows, f=future)
    assert asked.lines("pooled_disagree") == [{"group": "k"}]


def test_a_mean_of_one_animals_repeats_is_found_without_its_name():
    keys = "type: continuous, formula: y ~ (1|study/k), future: {mean_of: 5}"
    asked = Asked(keys, weighed_thrice(lambda s, a: a, 0))
    assert asked.lines("mean_of_repeats") == [{"animal": "k"}]
    assert not asked.advised("mean_of_repeats").warnings


def test_a_mean_finds_its_unnamed_study_column():
    rows = animals(between=1).rename(columns={"study": "Versuch Nr"}).drop(columns="start")
    asked = Asked("type: continuous, formula: log(y) ~ 1, future: {mean_of: 8}", rows)
    assert asked.lines("mean_without_term") == [{"formula": "log(y) ~ (1|`Versuch Nr`)"}]


def test_spread_that_grows_with_a_covariate_calls_for_a_log():
    rows = pd.DataFrame({"x": np.linspace(0, 2, 150)})
    rows["y"] = np.exp(rows.x + noise(rows, 0.3))
    asked = Asked("type: continuous, formula: y ~ x, future: {data: f.csv}", rows, f="x\n1\n")
    assert not asked.advised("unequal_spread").warnings


def test_unequal_spread_within_studies():
    rows = animals().assign(k=lambda rows: np.where(rows.index % 2, "p", "q"))
    rows["y"] += (rows.k == "p") * noise(rows, 3)
    asked = Asked("type: continuous, formula: y ~ k + (1|study)", rows)
    assert asked.lines("unequal_spread") == [{"by": ["k"]}, {"formula": "y ~ (1|study)"}]


def test_a_missing_interaction_of_fixed_factors():
    rows = animals().assign(a=lambda rows: rows.index % 2, b=lambda rows: rows.index // 2 % 2)
    asked = Asked("type: continuous, formula: y ~ a + b + (1|study)", rows.assign(y=rows.y + 4 * rows.a * rows.b))
    assert asked.advised("missing_interaction").limits["expected"].tolist() == pytest.approx([50, 50, 50, 54], abs=0.6)


def test_the_order_of_rows_changes_no_warning():
    rows = weighed_thrice(lambda s, a: f"R{s}-{a}", 5).assign(y=lambda rows: rows.y + 4 * (rows.study > 5))
    first, second = (Asked(f"{STUDY}, date: start", each) for each in (rows, rows.sample(frac=1, random_state=0)))
    assert {"step", "repeated_animal"} <= first.warnings
    assert first.notes == second.notes


def test_a_warning_can_be_acknowledged():
    asked = Asked(
        f"{STUDY}, acknowledge: [{{check: repeated_animal, reason: Twins}}]", weighed_thrice(lambda s, a: a, 0)
    )
    assert "repeated_animal" in asked.notes.keys() - asked.warnings


SHAPES = [
    "type: continuous, formula: y ~ 1",
    "type: continuous, formula: y ~ a + (1|b), cluster: b",
    "type: continuous, formula: y ~ (1|b) + (1|c)",
    "type: continuous, formula: y ~ a + factor(c) + (1|b/day)",
    "type: continuous, formula: y ~ c, cluster: b",
    "type: count, count: y",
    "type: count, count: y, exposure: n, cluster: b, model: negative_binomial",
    "type: binomial, events: y, total: n, model: beta_binomial",
    "type: binomial, events: hit, cluster: b",
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(18))
def test_every_printed_line_is_a_valid_key_on_ragged_tables(seed):
    rng, keys = np.random.default_rng(seed), SHAPES[seed % len(SHAPES)]
    count = rng.choice([6, 12, 40, 120])
    columns = ("a", "b", "c", "day", "animal", "dose", "study", "age")
    rows = pd.DataFrame({name: rng.integers(rng.choice([2, 3, 6, 30]), size=count) for name in columns})
    rows["y"] = np.minimum(
        rng.poisson(rng.choice([0.1, 3]), count) + rows[rng.choice(columns)] * rng.choice([0, 5]), 99
    )
    rows = rows.assign(n=rng.choice([100, 1000], count), hit=1 * (rows.y > rows.y.mean()), a=rows.a.map("x{}".format))
    rows["when"] = (2000 + rows.b % 20).astype(str).where(rng.random(count) > 0.05, "")
    rows["remark"] = rng.choice(["", "NA", "seen"], count)
    means = ", mean_of: true" if "continuous" in keys and seed % 2 else ""
    asked = Asked(
        f"{keys}, date: when, future: {{data: f.csv{means}}}", rows, f=rows[:8].assign(b=99, day=0, c=rows.c[0])
    )
    for code in asked.warnings:
        assert validated(Study, {"data": "d.csv"} | fixed(asked.keys, asked.notes[code].fix), "advice")


def test_a_term_for_the_animals_does_not_carry_the_studies():
    keys = "type: continuous, formula: y ~ (1|k), animal: k, future: {mean_of: 5}"
    asked = Asked(keys, weighed_thrice(lambda s, a: f"R{s}-{a}", 0))
    assert asked.lines("mean_without_term") == [{"formula": "y ~ (1|k) + (1|study)"}]
    assert not asked.advised("mean_without_term").warnings

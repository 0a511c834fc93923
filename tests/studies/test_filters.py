"""Ranges, standing exclusions, joins on several columns and conversions."""

import numpy as np
import pandas as pd
import pytest

from predint_lib.errors import InputError
from tests.lab import Shaped, weights

WEIGHT = "type: continuous, formula: weight ~ (1|study), method: asymptotic"
ANIMALS = weights().assign(day=lambda rows: 26 + rows.index % 8)


def history(shaped):
    return sorted(shaped.table.query("role == 'history'")["value"])


def warnings(shaped):
    return [note for note in shaped.account.notes if note.is_warning]


@pytest.mark.parametrize(
    ("condition", "query"),
    [
        ("day: {from: 28, to: 31}", "28 <= day <= 31"),
        ("day: {to: 28}, sex: F", "day <= 28 and sex == 'F'"),
        ("start: {from: 2012-06-01}", "start >= '2012-06-01'"),
        ("start: {to: 2012-06-01}", "start <= '2012-06-01'"),
    ],
)
def test_a_range_includes_its_ends_in_every_filter(condition, query):
    inside, outside = (sorted(ANIMALS.query(each)["weight"]) for each in (query, f"not ({query})"))
    assert history(Shaped(f"{WEIGHT}, where: {{{condition}}}", ANIMALS)) == inside
    assert history(Shaped(f"{WEIGHT}, exclude: [{{where: {{{condition}}}, reason: x}}]", ANIMALS)) == outside
    assert history(Shaped(f"{WEIGHT}, future: {{where: {{{condition}}}}}", ANIMALS)) == outside
    assert history(Shaped(f"{WEIGHT}, recode: [{{where: {{{condition}}}, set: {{weight: ''}}}}]", ANIMALS)) == outside


def test_rows_that_a_filter_cannot_place_are_named():
    table = ANIMALS.astype({"day": object})
    table.loc[4, ["sex", "day"]] = "", "necropsy"
    (blank,) = warnings(Shaped(f"{WEIGHT}, where: {{sex: F}}", table))
    assert "1 row whose 'sex' is blank (first: d.csv, row 6)" in blank.text
    assert not warnings(Shaped(f"{WEIGHT}, where: {{sex: [F, '']}}", table))
    assert not warnings(Shaped(f"{WEIGHT}, where: {{sex: F, study: [S2, S3]}}", table))
    assert "'necropsy'" in warnings(Shaped(f"{WEIGHT}, where: {{day: {{from: 28}}}}", table))[0].text


def test_a_standing_exclusion_may_match_nothing():
    keys = f"{WEIGHT}, exclude: [{{where: {{flag: Y}}, reason: Flagged%s}}]"
    with pytest.raises(InputError, match="`optional: true`"):
        Shaped(keys % "", ANIMALS.assign(flag=""))
    assert len(history(Shaped(keys % ", optional: true", ANIMALS.assign(flag="")))) == len(ANIMALS)
    assert len(history(Shaped(keys % ", optional: true", ANIMALS.assign(flag=["Y"] + [""] * 107)))) == 107


@pytest.mark.parametrize("optional", ["true", "false"])
def test_excluding_a_number_does_not_miss_its_other_spelling_in_silence(optional):
    table = ANIMALS.assign(dose=["2.5", "2.50"] + ["0"] * 106)
    shaped = Shaped(f"{WEIGHT}, exclude: [{{where: {{dose: 2.5}}, reason: x, optional: {optional}}}]", table)
    assert '{where: {dose: "2.50"}, set: {dose: "2.5"}}' in warnings(shaped)[0].remedy


def test_a_join_may_have_a_key_of_several_columns():
    facts = ANIMALS[["study", "sex"]].drop_duplicates().assign(room=lambda rows: np.arange(len(rows)) % 3)
    keys = f"{WEIGHT}, join: {{data: j.csv, key: [study, sex]}}, where: {{room: 1}}"
    assert history(Shaped(keys, ANIMALS, j=facts)) == sorted(ANIMALS.merge(facts).query("room == 1")["weight"])
    with pytest.raises(InputError, match="'S1' with sex = 'F' has no row in j"):
        Shaped(keys, ANIMALS, j=facts[1:])
    with pytest.raises(InputError, match="'S1', 'F' is there more than once"):
        Shaped(keys, ANIMALS, j=pd.concat([facts, facts[:1]]))


def test_only_a_row_that_its_own_columns_drop_needs_no_partner():
    table = pd.concat([ANIMALS.assign(test="BW"), ANIMALS[:2].assign(test="pool", study="")])
    facts = ANIMALS[["study"]].drop_duplicates().assign(route="diet")
    keys = f"{WEIGHT}, join: {{data: j.csv, key: study}}, where: {{route: diet%s}}"
    assert history(Shaped(keys % ", test: BW", table, j=facts)) == sorted(ANIMALS["weight"])
    for kept in (keys % "", keys % ", test: BW" + ", recode: [{where: {test: pool}, set: {test: BW}}]"):
        with pytest.raises(InputError, match="row 110, column 'study': '' has no row in j"):
            Shaped(kept, table, j=facts)


@pytest.mark.parametrize("decimal", [".", ","])
def test_multiply_converts_a_unit(decimal):
    in_kg = ANIMALS.index % 3 == 0
    table = ANIMALS.assign(unit=np.where(in_kg, "lb", "g"), weight=ANIMALS["weight"] / np.where(in_kg, 400, 1))
    rule = "{where: {unit: lb}, multiply: {weight: 400}, set: {unit: g}}"
    shaped = Shaped(f"{WEIGHT}, unit: unit, recode: [{rule}]", table.to_csv(index=False, sep=";", decimal=decimal))
    assert history(shaped) == pytest.approx(sorted(ANIMALS["weight"]), rel=1e-12)


def test_multiply_leaves_a_faulty_cell_to_be_refused():
    table = ANIMALS.astype({"weight": object})
    table.loc[0, "weight"] = "3 or 4"
    with pytest.raises(InputError, match="row 2, column 'weight': '3 or 4'"):
        Shaped(f"{WEIGHT}, recode: [{{where: {{sex: F}}, multiply: {{weight: 2}}}}]", table)


def test_an_acknowledgement_holds_only_where_all_its_labels_do():
    table = pd.DataFrame({"test": sorted("AB" * 8), "sex": list("FFFFMMMM" * 2), "y": [30, 35, 28, 33] * 4})
    rule = "{check: few_clusters, where: {test: A, sex: M}, reason: Seen}"
    limits = Shaped(f"type: count, count: y, by: [test, sex], acknowledge: [{rule}]", table).limits
    assert limits["status"].tolist() == ["warning", "ok", "warning", "warning"]

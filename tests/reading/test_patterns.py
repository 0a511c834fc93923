"""Copies and summaries of other rows are found by their numbers, and simulated sound tables draw no warning."""

import numpy as np
import pytest

from predint_lib.reading.survey import survey
from tests.reading.studies import ALT, TUMOURS, run, save
from tests.shared import SHARED, needs_shared

pytestmark = pytest.mark.usefixtures("folder")
YES_NO = {"type": "binomial", "events": "y", "cluster": "study"}
COUNTS = {"type": "count", "count": "y", "cluster": "study"}


def animals(seed, draw, studies=12, size=5):
    random = np.random.default_rng(seed)
    return [[f"S{study}", value] for study in range(studies) for value in draw(random, size).tolist()]


def measured(random, size):
    return random.normal(40, 4, size).round(1)


def settled(keys, rows, warning, key):
    first = run(keys, data=save("lab.csv", rows))
    assert first.warnings == [warning]
    found = run(keys | first.advised(key), data="lab.csv")
    assert found.warnings == []
    return found.values


@pytest.mark.parametrize(
    ("keys", "draw"),
    [
        (YES_NO, lambda random, size: random.binomial(1, 0.3, 2 * size)),
        (COUNTS, lambda random, size: random.poisson(3, size)),
    ],
)
def test_a_second_export_is_dropped_and_true_ties_are_kept(keys, draw):
    rows = animals(1, draw)
    assert settled(keys, [["study", "y"], *rows, *rows], "duplicate_rows", "skip_rows") == [y for _, y in rows]


def test_one_copy_is_seen_where_animals_have_numbers():
    rows = [[study, number % 5, y] for number, (study, y) in enumerate(animals(2, measured))]
    found = settled(ALT, [["study", "animal", "ALT"], *rows, rows[7]], "duplicate_rows", "skip_rows")
    assert found == [y for *_, y in rows]


def test_a_second_export_with_other_row_numbers():
    events = [3, 5, 2, 7, 4, 1, 6, 3]
    rows = [[number, f"S{number % 8}", y, 50] for number, y in enumerate(2 * events)]
    assert settled(TUMOURS, [["no", "study", "tumours", "animals"], *rows], "duplicate_rows", "skip_rows") == events


def test_a_copy_of_a_file_is_seen():
    rows = animals(3, measured, 4, 8)
    for study in range(4):
        save(f"in/S{study}.csv", [["study", "ALT"], *rows[8 * study : 8 * study + 8]])
    save("in/S3 (1).csv", [["study", "ALT"], *rows[24:]])
    assert run(ALT, data="in").warnings == run(ALT, data="in", formula="ALT ~ (1|file)").warnings == ["duplicate_rows"]
    assert run(ALT, data="in", skip_rows="duplicate").values == [y for _, y in rows]


def test_skipping_ties_without_an_identifier_is_a_warning():
    rows = [["study", "y"], *animals(1, lambda random, size: random.poisson(2, size))]
    assert run(COUNTS, data=save("lab.csv", rows), skip_rows="duplicate").warnings == ["ties_skipped"]


def blocks(rows, size=5):
    return [(rows[at][0], np.array([y for _, y in rows[at : at + size]])) for at in range(0, len(rows), size)]


@pytest.mark.parametrize(
    ("header", "row", "summaries"),
    [
        ("study,animal,ALT", "{s},{n},{y}", ["{s},Ø,{mean:.2f}", "{s},s,{sd:.2f}"]),
        ("study,animal,ALT", "{s},{n},{y}", [",n,5", ",Keskiarvo,{mean:.1f}"]),
        ("study,ALT", "{s},{y}", ["media,{mean:.1f}"]),
        (",study,ALT", ",{s},{y}", ["snitt,{s},{mean:.1f}"]),
    ],
)
def test_means_under_each_study(header, row, summaries):
    rows, lines = animals(4, measured), [header]
    for study, values in blocks(rows):
        lines += [row.format(s=study, n=n, y=y) for n, y in enumerate(values, 1)]
        lines += [each.format(s=study, mean=values.mean(), sd=values.std(ddof=1)) for each in summaries]
    keys = ALT | {"formula": "ALT ~ 1"}
    assert settled(keys, " / ".join(lines), "possible_summary_rows", "exclude") == [y for _, y in rows]


@pytest.mark.parametrize("order", [lambda row: row[0], lambda row: row[1]])
@pytest.mark.parametrize("label", ["beide", "1+2"])
def test_sums_of_the_sexes_in_any_order(order, label):
    pairs = blocks(animals(5, lambda random, size: random.binomial(50, 0.1, size), size=2), 2)
    rows = [
        [study, sex, events, total]
        for study, (male, female) in pairs
        for sex, events, total in (("M", male, 50), ("F", female, 50), (label, male + female, 100))
    ]
    table = [["study", "sex", "tumours", "animals"], *sorted(rows, key=order)]
    assert sum(settled(TUMOURS, table, "possible_summary_rows", "exclude")) == sum(sum(pair) for _, pair in pairs)
    assert run(TUMOURS, data="lab.csv", by="sex").warnings == []
    assert run(TUMOURS, data="lab.csv", where={"sex": label}).warnings == []


@pytest.mark.parametrize(
    "text",
    [
        "study,tumours,animals / A,1,50 / B,4,50 / C,2,50 / Yhteensä,7,150",
        "study,tumours,animals / Kaikki,7,150 / S1,1,50 / S2,4,50 / S3,2,50",
        "study,tumours,animals / S1,1,50 / S2,4,50 / S3,2,50 / 2015-2020,7,150",
    ],
)
def test_one_total_in_any_language(text):
    assert settled(TUMOURS, text, "possible_summary_rows", "exclude") == [1, 4, 2]


def test_a_rounded_mean_under_a_column_of_codes():
    text = "study,tumours,animals / S1,1,50 / S2,4,50 / S3,2,50 / S4,6,50 / Ø,3,50"
    assert settled(TUMOURS, text, "possible_summary_rows", "exclude") == [1, 4, 2, 6]


def test_a_total_labelled_in_an_unnamed_column():
    text = ",study,tumours,animals / ,S1,1,50 / ,S2,4,50 / ,S3,2,50 / Total,,7,150"
    assert run(TUMOURS, cluster=None, data=save("lab.csv", text)).values == [1, 4, 2]


def sound_tables(seed):
    """Simulated tables of the kinds in which identical or fitting rows arise by chance."""
    random = np.random.default_rng(seed)
    studies, size = int(random.integers(5, 40)), int(random.integers(2, 12))
    mean, rate = random.choice([1, 4, 25]), random.choice([0.01, 0.1, 0.5])
    plates = animals(seed, lambda random, size: random.poisson(mean, size), studies, size)
    yield COUNTS, [["study", "y"], *plates]
    yield COUNTS, [["study", "plate", "y"], *([s, "abcdefghijkl"[n % size], y] for n, (s, y) in enumerate(plates))]
    yield YES_NO, [["study", "y"], *animals(seed, lambda r, n: np.sort(r.binomial(1, rate, 5 * n)), studies, size)]
    values = animals(seed, lambda random, size: random.normal(40, 2, size).round(), studies, size)
    yield ALT, [["study", "sex", "ALT"], *([s, "MF"[n % 2], y] for n, (s, y) in enumerate(values))]
    events = random.binomial(50, rate, studies).tolist()
    risks = np.tile(random.beta(20 * rate, 20 * (1 - rate), studies), 2)
    sexes = [[f"S{n % studies}", "MF"[n // studies], y, 50] for n, y in enumerate(random.binomial(50, risks).tolist())]
    yield TUMOURS, [["study", "sex", "tumours", "animals"], *sexes]
    yield TUMOURS | {"cluster": None}, [["tumours", "animals", "share"], *([y, 50, 2 * y] for y in events)]
    yield TUMOURS, [["study", "tumours", "animals"], *([chr(0x3B1 + n) * 2, y, 50] for n, y in enumerate(events))]


def test_sound_tables_draw_no_warning():
    alarms = [run(keys, data=save("lab.csv", rows)).warnings for seed in range(4) for keys, rows in sound_tables(seed)]
    assert alarms == [[]] * 28


@needs_shared
@pytest.mark.slow
def test_public_files_draw_no_warning_but_for_their_true_duplicates():
    found = {path.name: survey(str(path)) for path in SHARED.glob("data/public/*.csv")}
    assert {name: each.keys for name, each in found.items() if each.keys} == {
        "bayer_rat_mi.csv": {"skip_rows": ["duplicate"]}
    }
    assert not [note for each in found.values() for note in each.table.notes_about(each.table.keys) if note.is_warning]

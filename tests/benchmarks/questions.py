"""Times the questions about simulated tables: the first of them, the slowest answer, and how both grow with size."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from predint_lib.drafting.interview import interview

ROWS = 100_000
FIRST_WITHIN, ANSWER_WITHIN = 5, 1  # seconds, at ROWS
MOST_GROWTH = 2  # times the growth in size; a cost that grows with its square would give 4
OPTIONS_TRIED = 3  # of each question


def long_table(size):
    random, row = np.random.default_rng(1), np.arange(size)
    study, animal, test = row // 400, row // 10, row % 10
    return pd.DataFrame(
        {
            "Study": [f"S{each:04}" for each in study],
            "Start": np.datetime64("2000-01-20") + 7 * study,
            "Group": np.array(["Vehicle", "Low", "High", "Positive control"])[animal % 4],
            "Dose": np.array([0, 10, 100, 5])[animal % 4],
            "Animal": [f"A{each}" for each in animal],
            "Sex": np.where(animal // 4 % 2, "F", "M"),
            "Room": np.array(["north", "south", "east"])[study % 3],
            "Test": np.array(["ALT", "AST", "ALP", "Urea", "Na", "K", "Ca", "Cl", "Glucose", "Albumin"])[test],
            "Result": ((test + 1) * (random.normal(10, 0.5, study[-1] + 1)[study] + random.normal(0, 1, size))).round(
                3
            ),
            "Unit": "U/L",
        }
    )


def wide_table(size):
    """200 rows, and a column for every 50 of `size`."""
    values = np.random.default_rng(1).normal(50, 5, (200, size // 50)).round(2)
    labels = {"Study": [f"S{each // 10:02}" for each in range(200)], "Group": ["Control", "High"] * 100}
    return pd.concat([pd.DataFrame(labels), pd.DataFrame(values).add_prefix("Gene").add_suffix("x")], axis=1)


def seconds_for_page(path, answers):
    """All that the app asks for to show one page."""
    started = time.process_time()
    found = interview(str(path), answers)
    assert found.questions and (found.sentence or found.problem)
    found.view(), found.history()
    return time.process_time() - started, found


def measure(path):
    first, found = seconds_for_page(path, {})
    assert not (found.open or found.problem)
    # Another table or layout is read anew, and so takes as long as the first question.
    answers = [
        {question.id: [option.value]}
        for question in found.questions
        for option in question.options[:OPTIONS_TRIED]
        if question.topic != "Table"
    ]
    return first, max(seconds_for_page(path, each)[0] for each in answers)


def main():
    print("| Processor time | First question | Slowest answer | First, at a quarter of the size |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for make in (long_table, wide_table):
            for size in (ROWS // 4, ROWS):
                (rows := make(size)).to_csv(Path(folder, f"{make.__name__}_{size}.csv"), index=False)
            quarter = seconds_for_page(Path(folder, f"{make.__name__}_{ROWS // 4}.csv"), {})[0]
            first, answer = measure(Path(folder, f"{make.__name__}_{ROWS}.csv"))
            shape = f"{len(rows):,} rows of {len(rows.columns):,} columns"
            print(f"| {shape} | {first:.1f} s | {answer:.2f} s | {quarter:.1f} s |", flush=True)
            assert first < 4 * MOST_GROWTH * quarter
            assert len(rows) < ROWS or (first < FIRST_WITHIN and answer < ANSWER_WITHIN)


if __name__ == "__main__":
    main()

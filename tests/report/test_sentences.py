import math
import re

import pytest

from predint_lib.report.sentences import headlines
from tests.report.cases import BINOMIAL, case, mice, new_mice, report_of


def said(report):
    return headlines(report.study, report.results[0])


def test_the_first_sentence_gives_the_counts_inside_the_limits():
    row = case("plain").results[0].interval.rows[0]
    least, most = math.ceil(row.lower), math.floor(row.upper)
    assert said(case("plain")) == [
        f"In a new group of 50, expect the count of “dead” to be {least} to {most}, or {2 * least}% to {2 * most}% "
        "(95% prediction interval, from 10 control groups)."
    ]


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("upper", r"each of 3 new groups of 50, .* at most \d+, or \d+% \(95% upper prediction limit.*of one study"),
        ("lower", r"^In a new group, .* at least \d+ \(uncalibrated 95% lower prediction limit"),
        ("exposure", r"^In a new group of 2\.5 animals, .* to be 2\.0 to 10\.0 per animal"),
        ("no_events", r"0 to 1, or 0% to 2% \(exact .* The assessed group, 4% \(2/50\), lies above the upper limit\.$"),
        (
            "judged",
            r"group of 50.*group of 40.*3 new groups at once.*2 of 3 .* outside the limits \(1 above, 1 below\)",
        ),
        ("tolerance", r"^In at least 90% of new animals .* g \(90%/95% tolerance interval.* confidence .* is 95%"),
        ("by_sex", r"one new animal or sample \(sex=F\).*from 72 values in 9 groups.*\(sex=M\).*each value on its own"),
        ("means", r"^In a new group of 4 \(sex=F\), expect the geometric mean of “weight”"),
        ("covariate", r"age=\d+.*the first of \d different sets of limits"),
        ("one_group", r"^No limits\. There is only one .* 1 new value could not be assessed\.$"),
        ("no_history", r"^No limits\. .*his series has no history.* could not be assessed"),
    ],
)
def test_each_kind_of_limit_says_what_it_is_for(name, pattern):
    assert re.search(pattern, " ".join(said(case(name))))


def test_an_endpoint_is_called_by_its_name():
    config = BINOMIAL | {"events": "value", "endpoints": ["a; b=c"], "by": ["sex", "endpoint"]}
    report = report_of(config, mice(sex="F").rename(columns={"dead": "a; b=c"}))
    assert "the count of “a; b=c” to be" in said(report)[0]


def test_a_count_on_the_written_limit_is_inside_and_the_next_is_not():
    most = math.floor(case("plain").results[0].interval.rows[0].upper)
    verdicts = [said(report_of(BINOMIAL, mice(), new_mice(dead)))[-1] for dead in (most, most + 1)]
    assert verdicts[0].endswith("lies inside the limits.")
    assert verdicts[1].endswith("lies above the upper limit.")

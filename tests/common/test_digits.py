from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from predint_lib.common.digits import (
    column_decimals,
    limit_decimals,
    number,
    percent,
    recorded_decimals,
    shown_together,
    whole_inside,
)
from predint_lib.design.subject import Subject


def shown_limits(lower, upper, value=None):
    return shown_together([(lower, upper, value)], limit_decimals(lower, upper))[0]


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [
        (4.2134, 9.8765, "4.21 to 9.88"),
        (138.24, 147.91, "138.2 to 147.9"),
        (0.0000153, 3377.07, "0.000015 to 3,377"),
        (-0.004, 12.345, "0.0 to 12.3"),
        (-25.3, 126.4, "−25 to 126"),
        (1.781e-10, 2.163e-10, "1.78e−10 to 2.16e−10"),
        (None, 1.4512, "at most 1.45"),
        (3e30, None, "at least 3.00e+30"),
    ],
)
def test_measured_limits_have_sensible_digits(lower, upper, text):
    assert shown_limits(lower, upper).span == text


@pytest.mark.parametrize(
    ("lower", "upper", "text"),
    [(5.01, 22.99, "6 to 22"), (6, 22, "6 to 22"), (0, 0.7, "0"), (None, 1234.5, "at most 1,234")],
)
def test_counts_are_the_whole_numbers_inside(lower, upper, text):
    assert shown_together([(*whole_inside(lower, upper), None)], 0)[0].span == text


def test_limits_that_hold_no_whole_number_are_not_turned_round():
    assert shown_together([(*whole_inside(3.2, 3.8), 3)], 0, 0)[0][:3] == ("3.2", "3.8", "3")


@pytest.mark.parametrize(
    ("upper", "value", "recorded", "texts"),
    [(9.8796, 9.88, None, ("9.8796", "9.8800")), (9.884, 9.883, 3, ("9.884", "9.883"))],
)
def test_a_close_value_gets_the_digits_that_decide(upper, value, recorded, texts):
    (shown,) = shown_together([(4.2, upper, value)], 2, recorded)
    assert (shown.upper, shown.observed) == texts


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    st.floats(-10, 10), st.floats(1e-6, 10), st.integers(-30, 30), st.floats(-1, 1), st.integers(0, 16), st.booleans()
)
def test_the_written_numbers_give_the_true_verdict(start, width, power, offset, closeness, at_top):
    lower, upper = start * 10.0**power, (start + width) * 10.0**power
    value = (upper if at_top else lower) + offset * 10.0 ** (power - closeness)
    shown = shown_limits(lower, upper, value)
    low, high, seen = (Decimal(text.replace("−", "-").replace(",", "")) for text in shown[:3])
    assert (seen < low, seen > high) == (value < lower, value > upper)


def test_only_all_is_a_hundred_percent():
    assert [percent(share) for share in (1, 149_999 / 150_000, 0, 1 / 150_000)] == [
        "100%",
        "99.999%",
        "0%",
        "0.000667%",
    ]


def test_numbers_keep_every_digit_before_the_point():
    assert [number(value) for value in (150000.0, 100.0, -0.0, None, float("nan"))] == ["150,000", "100", "0", "–", "–"]


@pytest.mark.parametrize(
    ("values", "decimals"),
    [([12.4, 13, 0.132], 3), ([245, 250], 0), ([0.1 + 0.2, 0.7], 1), ([14.467213, 12.4], None), ([], 0)],
)
def test_the_precision_of_recorded_values_is_found(values, decimals):
    assert recorded_decimals(values) == decimals


def test_a_column_has_one_number_of_decimals():
    assert column_decimals([14.467213, 12.4]) == 1
    rows = shown_together([(10.04, 14.4672, 12.4), (10.04, 14.4672, 14.47)], 1)
    assert [row[:3] for row in rows] == [("10.040", "14.467", "12.400"), ("10.040", "14.467", "14.470")]


@pytest.mark.parametrize(
    ("values", "decimals"),
    [
        ([12.4, 11.9, 13.1, 10.8, 14.4672], 1),
        ([1.94, 2.03, 1.81, 2.162, 1.6944], 2),
        ([1.9401, 2.0312, 1.8157, 2.162, 1.6944], 4),
        ([2, 3, 5, 4, 3.5], 1),
    ],
)
def test_a_few_values_with_many_digits_do_not_give_them_to_all(values, decimals):
    assert Subject("weight").with_digits(values, [1]).decimals == decimals


@pytest.mark.parametrize(("finer", "decimals"), [(2, 1), (3, 2)])
def test_half_of_the_values_settle_the_decimals_of_that_share(finer, decimals):
    assert recorded_decimals([1.25] * finer + [1.5] * (5 - finer), share=0.5) == decimals

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from predint_lib.design.formula import parse_formula
from predint_lib.errors import InputError


@pytest.mark.parametrize(
    ("text", "fixed", "random"),
    [
        ("y ~ 1", "", ""),
        ("y~(1|a)+(1|b)+(1|a:b)", "", "a b a:b"),
        ("y ~ (1|a/b/c)", "", "a a:b a:b:c"),
        ("y ~ (1|a) + (1|a/b) + (1|b:a)", "", "a a:b"),
        ("y ~ 1 + s*x + (1 | g)", "s x s:x", "g"),
        ("y ~ s:x + x", "x s:x", ""),
        ("y ~ (a + b)*c", "a b c a:c b:c", ""),
        ("y ~ day.1 + Größe", "day.1 Größe", ""),
    ],
)
def test_terms(text, fixed, random):
    formula = parse_formula(text)
    assert [":".join(term) for term in formula.fixed] == fixed.split()
    assert [":".join(term) for term in formula.random] == random.split()


def test_transforms_backticks_and_factors():
    formula = parse_formula("log10(`Weight (g)`) ~ factor(`dose + 1`) + (1|`Study no.`)")
    assert (formula.response, formula.transform) == ("Weight (g)", "log10")
    assert formula.factors == {"dose + 1"}
    assert formula.random == (("Study no.",),)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ (x|g)", "random slope"),
        ("y ~ (1 + x|g)", "random slope"),
        ("y ~ (0 + x|g)", "random slope"),
        ("y ~ 0 + x", "intercept"),
        ("y ~ x - 1", "intercept"),
        ("exp(y) ~ 1", "only be in log"),
        ("y ~ sqrt(x)", "only factor"),
        ("y ~ log(x) + x", "both as a logarithm"),
        ("y ~ (1|log(x))", "random term"),
        ("2 * y ~ 1", "only a ratio"),
        ("y / y ~ 1", "by itself"),
        ("0 * y / x ~ 1", "above 0"),
        ("y ~ y", "both sides"),
        ("body weight ~ 1", "backticks"),
        ("y ~ __import__('os')", "only factor"),
        ("y ~ " + "(" * 2000, "nested"),
        ("y ~ " + "*".join(f"x{n}" for n in range(40)), "more than 200 terms"),
        ("", "column name"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parse_formula(text)


PIECES = st.sampled_from([*"~+*:/|()01-`. \n", "y", "a", "b", "log(", "factor(", "(1|", "`a b`", "y ~"])


@settings(derandomize=True, deadline=None, database=None, max_examples=600)
@given(st.text() | st.lists(PIECES, max_size=14).map(lambda pieces: "y ~ " + "".join(pieces)))
def test_any_text_gives_a_formula_or_a_clear_error(text):
    try:
        formula = parse_formula(text)
    except InputError as error:
        assert str(error).startswith("The formula")
    else:
        assert all(column.replace("`", "``") in text for column in [formula.response, *formula.predictors])


@pytest.mark.parametrize(("written", "shift"), [("y+1", 1), ("y + .5", 0.5), ("`y` + 1e-3", 0.001), ("y + 0", 0)])
def test_a_number_can_be_added_under_a_transform(written, shift):
    formula = parse_formula(f"log({written}) ~ 1")
    assert (formula.response, formula.scale.function, formula.scale.shift) == ("y", "log", shift)


@pytest.mark.parametrize("written", ["y + x", "y + -1", "y + 1 + 2", "y + 1e999", "y + nan", "y +", "y + 1 2"])
def test_nothing_else_can_be_added(written):
    with pytest.raises(InputError, match=r"log\(y \+ 0.5\)"):
        parse_formula(f"log({written}) ~ 1")


@pytest.mark.parametrize(
    "text",
    [
        "log(100 * liver / body + 0.5) ~ log10(age) + factor(dose):sex + (1|study/litter) + (1|lab)",
        "`a ``b`` (g)` / `2` ~ 1",
    ],
)
def test_a_formula_is_written_as_it_is_read(text):
    assert parse_formula(text).written() == text

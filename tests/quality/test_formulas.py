"""Formulas against Python's own arithmetic, and their slopes against finite differences."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from compliant.case.formula import ONE_ARGUMENT, parse
from compliant.errors import InputError
from compliant.quality.formulas import MeasureFormulas

A, B = 0.7, 0.4
EXPECTED = {
    "a - b - 1": A - B - 1,
    "a / b / 2 * 3": A / B / 2 * 3,
    "-a^2": -(A**2),
    "2 ** -a ** b": 2 ** -(A**B),
    "= (a + b) × .5e1 − 3 ÷ b": (A + B) * 5 - 3 / B,
    "`a` * 'b'": A * B,
    "MAX(a, b, 0.5) - min(a, b, 0.5)": A - B,
    "hypot(a, b, 2)": math.hypot(A, B, 2),
    "mean(a, b, 1) + sum(a, b)": (A + B + 1) / 3 + A + B,
    "atan2(a, -b) + pow(a, b) + ln(a)": math.atan2(A, -B) + A**B + math.log(A),
    "abs(b - a)": A - B,
    "b": B,
    **{f"{name}(a * b)": getattr(math, name)(A * B) for name in ONE_ARGUMENT if name != "abs"},
}


def program(text):
    return MeasureFormulas(["a", "b"], {"f": parse(text)})


@pytest.mark.parametrize("text", EXPECTED)
def test_value_and_slopes(text):
    own, at, step = program(text), np.array([[A], [B]]), 1e-6 * np.eye(2)
    assert own.evaluate(at)[2, 0] == pytest.approx(EXPECTED[text], rel=1e-12)
    slopes = (own.evaluate(at + step) - own.evaluate(at - step))[2] / 2e-6
    np.testing.assert_allclose(own.gradient(2, at)[:, 0], slopes[own.uses[2]], atol=1e-7)


@pytest.mark.parametrize(
    ("text", "linear"),
    [("2 * (a - b) / sqrt(3)", True), ("degrees(-a)", True), ("a * b", False), ("1 / a", False)],
)
def test_linear_formulas_are_recognised(text, linear):
    assert program(text).is_linear[2] == linear


@pytest.mark.parametrize(
    ("text", "operation"),
    [("max(sqrt(b - a), 1)", "sqrt"), ("1 / (1 / (a - a))", "/"), ("(b - a)^0.5", "pow")],
)
def test_an_undefined_value_is_never_hidden_by_what_follows(text, operation):
    at = np.array([[A], [B]])
    assert np.isnan(program(text).evaluate(at)[2, 0])
    assert program(text).failing_operation(2, at) == operation


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "no known function"),
        ("a.real", 'has "." at character 2'),
        ("a[0]", "operator"),
        ("sqr(a)", 'Did you mean "sqrt"'),
        ("0,5 * a", "decimals with a point"),
        ("2 a", "operator"),
        ("(a + b", "closing bracket"),
        ("sqrt(a, b)", "takes 1"),
        ("1e999", "finite"),
        ("", "ends"),
        ("(" * 51 + "a" + ")" * 51, "nested"),
        ("-" * 5000 + "a", "nested"),
        ("a+" * 10_000 + "a", "limit is 20,000"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_on_the_whitelist_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse(text)


@given(st.lists(st.sampled_from([*"ab1.e+-*/^(),` ²", "min(", "sqrt(", "9"]), max_size=12).map("".join))
def test_any_text_is_a_formula_or_an_input_error(text):
    try:
        formula = parse(text)
    except InputError as error:
        assert "formula" in str(error)
    else:
        names = list({step.name for step in formula if isinstance(step, tuple)})
        assert MeasureFormulas(names, {"f": formula}).evaluate(np.ones((len(names), 1))).shape == (
            len(names) + 1,
            1,
        )

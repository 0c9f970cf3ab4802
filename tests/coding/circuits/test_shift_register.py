import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from coding.checks import CodeError
from coding.circuits.shift_register import divider, multiplier
from coding.polynomials import divide
from tests.processes import ROOT

EXAMPLES = yaml.safe_load((ROOT / "tests/worked-examples.yaml").read_text())


def word(bits):
    return "".join(map(str, bits))


def highest_first(polynomial):
    return [int(bit) for bit in f"{polynomial:b}"]


def test_the_multiplier_follows_the_worked_example():
    example = EXAMPLES["polynomials"]["multiply"]
    trace = multiplier(0b10111).trace(highest_first(0b101011))
    assert [word(state) for state in trace.states[:-1]] == example["states"]
    assert word(trace.outputs) == example["output"]


def test_the_divider_follows_the_worked_example():
    trace = divider(0b100111).trace(highest_first(0b101000111))
    assert [word(state) for state in trace.states] == EXAMPLES["polynomials"]["divide"]["states"]
    assert word(trace.outputs) == "000001011"


@settings(derandomize=True, deadline=None)
@given(st.integers(0, 1 << 24), st.integers(1, 1 << 10))
def test_registers_agree_with_long_division(a, b):
    product = int(word(multiplier(b).trace(highest_first(a)).outputs), 2)
    assert divide(product, b) == (a, 0)
    trace = divider(b).trace(highest_first(a))
    remainder = sum(bit << power for power, bit in enumerate(trace.states[-1]))
    assert (int(word(trace.outputs), 2), remainder) == divide(a, b)


def test_the_zero_polynomial_and_other_digits_are_refused():
    with pytest.raises(CodeError, match="other than 0"):
        divider(0)
    with pytest.raises(CodeError, match="0 and 1"):
        multiplier(0b11).trace([2])

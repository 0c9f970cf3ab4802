import pytest

from coding.theory.protocols import (
    go_back_n_efficiency,
    stop_and_wait_efficiency,
    streaming_efficiency,
)


@pytest.mark.parametrize(("a", "window"), [(0, 1), (0.25, 2), (1, 3), (10.2, 22)])
def test_ideal_feedback_gives_the_textbook_formulas(a, window):
    rate, right, accepted = 0.8, 0.69, 0.7
    assert streaming_efficiency(rate, right) == pytest.approx(0.552)
    assert stop_and_wait_efficiency(rate, right, 2 * a) == pytest.approx(0.552 / (1 + 2 * a))
    assert go_back_n_efficiency(rate, right, 1 - accepted, 2 * a) == pytest.approx(
        0.552 / (accepted + (1 - accepted) * window)
    )


def test_a_loss_costs_the_timeout_and_a_rejection_the_round_trip():
    # Of ten transmissions seven are right, two are rejected and one is lost.
    waiting = stop_and_wait_efficiency(1, 0.7, 2.5, lost=0.1, timeout=6.5)
    going_back = go_back_n_efficiency(1, 0.7, 0.2, 2.5, lost=0.1, timeout=6.5)
    assert waiting == pytest.approx(7 / (9 * 3.5 + 7.5))
    assert going_back == pytest.approx(7 / (7 + 2 * 4 + 8))


def test_rounding_does_not_add_a_slot_but_a_late_answer_does():
    assert go_back_n_efficiency(1, 0.5, 0.5, (0.1 + 0.2) * 10) == 0.5 / 2.5
    assert go_back_n_efficiency(1, 0.5, 0.5, 3 + 1e-9) == 0.5 / 3

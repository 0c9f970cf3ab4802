import subprocess
import sys
from dataclasses import replace

import pytest

from coding.outcomes import Probabilities
from stages.arq import MACHINES
from stages.settings import Arq, ArqProtocol, PathParams
from stages.stats.theory import formulas_of, link_theory
from tests.stages.links import make_link

SLOT_NS = 100_000


def formulas(protocol, round_trip, *, right, detected, undetected=0.0, lost=0.0, timeout=None):
    """Of frames with 80 bits of payload in 100. Times are in slots."""
    arq = protocol and Arq(ArqProtocol(protocol), timeout_ns=timeout and round(timeout * SLOT_NS))
    path = PathParams(1e6, round(round_trip * SLOT_NS / 2))
    link = make_link(payload_bits=80, header_bits=20, path=path, arq=arq)
    return formulas_of(link, Probabilities(right, 0.0, detected, undetected, 0.0, lost))


@pytest.mark.parametrize(("a", "window"), [(0, 1), (0.25, 2), (1, 3), (10.2, 22)])
def test_ideal_feedback_gives_the_textbook_formulas(a, window):
    slots = {
        None: 1,
        "selective-repeat": 1,
        "stop-and-wait": 1 + 2 * a,
        "go-back-n": 0.7 + 0.3 * window,
    }
    for protocol, held in slots.items():
        theory = formulas(protocol, 2 * a, right=0.69, detected=0.3, undetected=0.01)
        assert theory.efficiency().value == pytest.approx(0.8 * 0.69 / held)


@pytest.mark.parametrize(
    ("protocol", "slots"), [("stop-and-wait", 9 * 3.5 + 7.5), ("go-back-n", 7 + 2 * 4 + 8)]
)
def test_a_loss_costs_the_timeout_and_a_rejection_the_round_trip(protocol, slots):
    # Of ten transmissions seven are right, two are rejected and one is lost.
    theory = formulas(protocol, 2.5, right=0.7, detected=0.2, lost=0.1, timeout=6.5)
    assert theory.efficiency().value == pytest.approx(0.8 * 7 / slots)


@pytest.mark.parametrize(("round_trip", "slots"), [((0.1 + 0.2) * 10, 2.5), (3 + 1e-9, 3)])
def test_rounding_does_not_add_a_slot_but_a_late_nak_does(round_trip, slots):
    theory = formulas("go-back-n", 3, right=0.5, detected=0.5)
    theory.slots = replace(theory.slots, round_trip=round_trip)
    assert theory.efficiency().value == 0.4 / slots


@pytest.mark.parametrize("protocol", ArqProtocol)
def test_every_protocol_is_registered_and_says_whether_it_goes_back(protocol):
    assert isinstance(MACHINES[protocol].sender.goes_back, bool)


def test_a_protocol_without_formulas_has_no_efficiency(monkeypatch):
    protocol = ArqProtocol.GO_BACK_N
    link = make_link(crc="CRC-32", arq=Arq(protocol))
    before = link_theory(link, 0.001)
    monkeypatch.setitem(MACHINES, protocol, MACHINES[protocol]._replace(formulas=None))
    assert before.efficiency
    assert link_theory(link, 0.001) == replace(before, efficiency=None)


def test_the_formulas_load_without_scipy():
    program = "import sys, stages.stats.theory; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "False"

import pytest

from pipeline.experiments.advise import budget, choice, families, proving, selection, space
from pipeline.scenario.bundled import bundled


@pytest.fixture(autouse=True)
def small_search(monkeypatch):
    """Few bundled codes, short frames and runs, and no designs beyond those that could win."""
    codes = [each for each in bundled() if each.name in ("hamming-15-11", "repetition-3")]
    monkeypatch.setattr(families, "bundled", lambda: codes)
    monkeypatch.setattr(space, "_MOST_BITS", 2**13)
    monkeypatch.setattr(budget, "TRIAL_S", 0.3)
    monkeypatch.setattr(proving, "_SHORT_RUN_S", 0.01)
    monkeypatch.setattr(selection.Selection, "has_time", False)
    monkeypatch.setattr(choice, "_SAFER_BY", ())


def link(header_bits, channel, bit_rate, delay, **more):
    path = {"bit_rate": bit_rate, "delay": delay, **more}
    return {"frame": {"header_bits": header_bits}, "channel": channel, "link": path}

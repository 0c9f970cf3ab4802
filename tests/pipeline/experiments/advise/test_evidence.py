import pytest

from pipeline.experiments.advise.evidence import assess
from pipeline.experiments.metrics import Estimate
from stages.stats.theory import Kind, Prediction

NO_ERRORS = Estimate(None, 0.0, 1e-4)
JUST_OVER = Estimate(1.1e-3, 0.9e-3, 1.3e-3)


@pytest.mark.parametrize(
    ("limit", "run", "theory", "expected"),
    [
        (1e-3, NO_ERRORS, None, (True, "run")),
        (1e-9, NO_ERRORS, None, (True, "none")),
        (1e-9, NO_ERRORS, Prediction(1e-10, Kind.EXACT), (True, "exact")),
        (1e-9, NO_ERRORS, Prediction(1e-10, Kind.APPROXIMATE), (True, "approximate")),
        (1e-9, NO_ERRORS, Prediction(1e-8, Kind.APPROXIMATE), (False, "approximate")),
        (1e-3, NO_ERRORS, Prediction(2e-3, Kind.EXACT), (False, "exact")),
        (1e-3, JUST_OVER, Prediction(0.95e-3, Kind.EXACT), (True, "exact")),
        (1e-3, JUST_OVER, Prediction(0.95e-3, Kind.APPROXIMATE), (False, "run")),
        (1e-4, JUST_OVER, Prediction(1e-5, Kind.EXACT), (False, "run")),
        (1e-6, NO_ERRORS, Prediction(2e-6, Kind.BOUND), (True, "none")),
        (1e-6, None, Prediction(1e-8, Kind.APPROXIMATE, 0, 4e-7), (True, "bound")),
        (1e-7, None, Prediction(1e-8, Kind.APPROXIMATE, 0, 4e-7), (True, "approximate")),
        (1.2e-3, JUST_OVER, Prediction(2e-3, Kind.APPROXIMATE), (True, "none")),
        (1.0, Estimate(), Prediction(0.1, Kind.EXACT), (False, "run")),
    ],
)
def test_a_verdict_names_what_it_rests_on(limit, run, theory, expected):
    finding = assess(limit, run, theory)
    assert (finding.met, finding.evidence) == expected

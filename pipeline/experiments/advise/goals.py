"""What a plan aims at: the limits, how well they must be shown, and its safety margins."""

import math
from dataclasses import dataclass
from enum import IntEnum

from pipeline.experiments.advise.budget import provable_share, samples_to_prove
from pipeline.experiments.advise.framings import Framing
from pipeline.experiments.advise.screening import ErrorRates, missed_share
from pipeline.experiments.limits import Limits

LATE = 0.01  # The share of frames that may be slower than the 99th percentile.
_NEAREST = 0.9  # No run is long enough to show a share that is nearer to its limit.


class Standard(IntEnum):
    PROVEN = 0
    """Theory or an affordable run is expected to show every limit."""
    ESTIMATED = 1
    OPTIMISTIC = 2
    """A run that saw no failure counts as a failure rate of zero."""


@dataclass(frozen=True)
class Goal:
    limits: Limits
    standard: Standard = Standard.PROVEN
    safer_than: float = math.inf
    """An undetected rate that the estimate must be within, though it need not be shown."""
    error_margin: float = 1.0
    time_margin: float = 1.0
    late_margin: float = 1.0
    """Factors on the estimates of error rates, of times, and of the share of late frames."""

    @property
    def strictest(self) -> float:
        return min(self.limits.residual, self.limits.undetected or 1, self.safer_than)

    def assumed(self, framing: Framing, rates: ErrorRates) -> ErrorRates:
        """An estimate counts the failures that a pilot may have missed. A proof runs anyway."""
        if self.standard is not Standard.ESTIMATED or not rates.unseen:
            return rates
        missed = rates.missed + rates.unseen * missed_share(framing)
        return rates._replace(failed=rates.failed + rates.unseen, missed=missed, unseen=0.0)

    def most_dropped(self, wrong: float, most_wrong: float, samples: float) -> float:
        """What the residual limit leaves. If that is nothing, little enough to do no more harm."""
        limit, margin = self.limits.residual, self.error_margin
        spare = limit / margin - wrong
        if self.standard is Standard.PROVEN:
            by_run = min(provable_share(limit, samples), _NEAREST * limit) / margin - wrong
            spare = max(limit / margin - most_wrong, by_run)
        return 0.999 * spare if spare > 0 else limit / 100

    def excess(self, limit: float | None, likely: float, most: float, samples: float) -> float:
        """For an error rate, of which theory shows `most` and a run can take so many samples."""
        if limit is None:
            return 0.0
        likely, most = likely * self.error_margin, most * self.error_margin
        if self.standard is not Standard.PROVEN:
            return likely / limit
        too_high = likely / (_NEAREST * limit)
        too_short = samples_to_prove(min(likely, _NEAREST * limit), limit) / max(samples, 1)
        return min(most / limit, max(too_high, too_short * max(1, too_high)))

    def late_share(self, samples: float) -> float:
        """The share of frames that may be late, if a run has to show that it is small enough."""
        if self.standard is not Standard.PROVEN:
            return 0.7 * LATE / self.late_margin
        return provable_share(LATE, samples) / self.late_margin

    def lateness(self, likely_s: float, most_s: float = math.inf) -> float:
        """The excess of a latency, of which theory shows `most_s`."""
        limit_s = self.limits.latency_s
        return 0.0 if limit_s is None else min(most_s, likely_s * self.time_margin) / limit_s

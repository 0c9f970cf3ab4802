"""The plan for one framing if each frame is sent once."""

import math

from pipeline.experiments.advise.designs import Design, Plan
from pipeline.experiments.advise.framed_link import UNPROVABLE_S, FramedLink
from pipeline.experiments.advise.goals import LATE


def plan_fec(framed: FramedLink) -> Plan:
    space, frames = framed.space, framed.affordable(framed.transmission_s, 1)
    most_s = framed.first_s + framed.queue_s(1 / framed.slot_s, LATE)
    likely_s = most_s
    has_theory = space.has_theory and not framed.framing.family.is_soft
    if space.rate and (space.path.jitter_ns or not has_theory):
        late = framed.goal.late_share(frames / framed.cluster)
        likely_s = framed.first_s + framed.queue_s(1 / framed.slot_s, late)
        likely_s, most_s = likely_s if late else UNPROVABLE_S, math.inf
    dropped = max(0.0, framed.failure - framed.missed)
    most_wrong = min(framed.most_missed, framed.most_failure)
    most_dropped = framed.most_failure - most_wrong if framed.has_bounds else math.inf
    return framed.plan(
        Design(framed.framing),
        frames_per_slot=1,
        dropped=(dropped, most_dropped),
        wrong=(framed.missed, most_wrong),
        latency_s=(likely_s, most_s),
        cluster=framed.cluster,
        frames=frames,
        frame_cost_s=framed.transmission_s,
    )

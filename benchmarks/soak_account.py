"""One direction of the soak: what was sent and what arrived, set against the link's counts.

The checks are the promises of docs/guarantees.md, for one round: from a link at rest, through the
kill of one stage, to a link at rest.
"""

import json
import random
import time
from collections import Counter
from typing import NamedTuple

OUTCOMES = ["delivered", "dropped", "overflow", "interrupted"]


class Kill(NamedTuple):
    role: str
    untold_from_s: float  # From then on, it may have been unable to tell the others what it did.
    at_s: float


class Sent(NamedTuple):
    device: str
    at_s: float


def payload_of(number):
    """Of one to three frames."""
    return number.to_bytes(4) + random.Random(number).randbytes(number % 90)


def total(counts):
    return sum(counts[name] for name in OUTCOMES)


def may_drop(device):
    """The others' retransmissions outlast their outages."""
    return device.startswith("far-")


class Account:
    def __init__(self, name, topic, source, sink):
        """`source` and `sink` are the stages in whose processes this direction begins and ends."""
        self.name, self.topic, self.source, self.sink = name, topic, source, sink
        self.totals, self._faults = Counter(), []
        self._sent, self._arrived_s, self._summaries = {}, {}, []  # of this round
        self._numbers, self._latest = 0, {}
        self._before = {}  # the counts as this round began: by device, and under None the totals
        self._sources_overflow = self._sources_overflow_before = 0

    def next_message(self, device):
        self._numbers += 1
        self._sent[self._numbers] = Sent(device, time.monotonic())
        return f"{self.topic}/{device}/value", payload_of(self._numbers)

    def hear_message(self, topic, payload):
        number, device = int.from_bytes(payload[:4]), topic.split("/")[2]
        if payload != payload_of(number) or number not in self._sent:
            self._faults.append(f"{topic} carried {payload.hex()}, which this round did not send")
        elif device != self._sent[number].device or number <= self._latest.get(device, 0):
            self._faults.append(f"message {number} came to {device} twice, out of order or astray")
        else:
            self._latest[device], self._arrived_s[number] = number, time.monotonic()

    def hear_summary(self, payload):
        summary = json.loads(payload)
        counts = {device: Counter(each["messages"]) for device, each in summary["devices"].items()}
        self._summaries.append((time.monotonic(), counts | {None: Counter(summary["messages"])}))

    def hear_source(self, payload):
        self._sources_overflow = json.loads(payload).get("account", {}).get("overflow", 0)

    @property
    def has_all_arrived(self):
        return len(self._arrived_s) == len(self._sent)

    def is_at_rest(self, since_s):
        """Two summaries since then agree, and nothing waits."""
        last = [counts for at_s, counts in self._summaries[-2:] if at_s > since_s]
        return len(last) == 2 and last[0] == last[1] and not last[1][None]["waiting"]

    def close_round(self, kill):
        """Returns its faults."""
        after = self._summaries[-1][1]
        if kill.role == self.sink:
            self._check_new_sink(after[None], kill)
        else:
            new = {whose: self._since(after, whose) for whose in after}
            for whose in {None, *new, *(sent.device for sent in self._sent.values())}:
                self._check(whose, new.get(whose, Counter()), kill)
        self._expect("wrong or refused", after[None]["wrong"] + after[None]["refused"], 0)
        faults, self._faults = [f"{self.name}: {fault}" for fault in self._faults], []
        self.totals.update(sent=len(self._sent), arrived=len(self._arrived_s), faults=len(faults))
        self._sent, self._arrived_s, self._summaries, self._before = {}, {}, [], after
        self._sources_overflow_before = self._sources_overflow
        return faults

    def _since(self, counts, whose):
        before = self._before.get(whose, Counter())
        return Counter({name: counts[whose][name] - before[name] for name in OUTCOMES})

    def _check(self, whose, new, kill):
        """Each message is in one count, but for those that a killed source had not told of."""
        sent = {number: it for number, it in self._sent.items() if whose in (None, it.device)}
        missing = [it for number, it in sent.items() if number not in self._arrived_s]
        untold = sum(kill.untold_from_s < it.at_s < kill.at_s for it in missing)
        least = len(sent) - untold * (kill.role == self.source)
        self._expect(f"delivered of {whose or 'all'}", new["delivered"], len(sent) - len(missing))
        self._expect(f"counted of {whose or 'all'}", total(new), least, len(sent))
        if whose is None:
            self.totals.update(new, untold=len(sent) - total(new))
        elif not may_drop(whose):
            self._expect(f"dropped of {whose}", new["dropped"], 0)

    def _check_new_sink(self, after, kill):
        """It counts all that the source had not heard was settled, and all its overflow."""
        new = Counter({name: after[name] for name in OUTCOMES})
        new["overflow"] -= self._sources_overflow_before
        arrivals_s = self._arrived_s.values()
        delivered_by_old = sum(at_s < kill.at_s for at_s in arrivals_s)
        most_dropped_by_old = sum(
            may_drop(it.device) and it.at_s < kill.at_s and number not in self._arrived_s
            for number, it in self._sent.items()
        )
        early = [counts for at_s, counts in self._summaries if at_s < kill.untold_from_s]
        told = sum(at_s < kill.untold_from_s for at_s in arrivals_s)
        told += self._since(early[-1], None)["dropped"] if early else 0
        least = len(self._sent) - delivered_by_old - most_dropped_by_old
        self._expect(
            "delivered by the new sink", new["delivered"], len(arrivals_s) - delivered_by_old
        )
        self._expect("counted by the new sink", total(new), least, len(self._sent) - told)
        self.totals.update({**new, "by killed sinks": len(self._sent) - total(new)})

    def _expect(self, what, count, least, most=None):
        if not least <= count <= (least if most is None else most):
            allowed = least if most in (None, least) else f"{least} to {most}"
            self._faults.append(f"{what}: {count}, where the records say {allowed}")

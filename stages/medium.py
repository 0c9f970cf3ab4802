"""What lies between one device and its peer. It damages, loses and delays transmissions."""

from collections.abc import Iterator

import numpy as np

from coding.arrays import Flags, Integers
from coding.compiled import kernel
from coding.noise.model import Damage, Noise, OnAir
from coding.noise.replay import Replay
from coding.noise.rng import derive_seed, uniform, uniform_at
from stages.conditions import LinkAt
from stages.settings import PathParams
from stages.transport.clock import NEVER
from stages.transport.envelope import GIVEN_UP, SILENCE, UNHEARD, Records


class Medium:
    """All that it does follows from the seed and the numbers and times of the transmissions."""

    def __init__(self, link_at: LinkAt, seed: int, row_bytes: int) -> None:
        self._link_at, self._seed, self._row_bytes = link_at, seed, row_bytes
        self._link, self._until_ns = link_at(0)
        self._noise: Noise = self._link.noise(derive_seed(seed, "noise"))
        recorded = self._noise.trace.seed if isinstance(self._noise, Replay) else None
        if recorded is not None and not self._link.is_fleet:
            seed = recorded  # What a trace does not list falls as it did then.
        self._loss_seed = derive_seed(seed, "loss")
        self._feedback_loss_seed = derive_seed(seed, "feedback loss")
        self._jitter_seed = derive_seed(seed, "jitter")
        self._feedback_jitter_seed = derive_seed(seed, "feedback jitter")
        self._was_lost: bool | None = None
        self._latest_ns = self._latest_feedback_ns = 0  # Nothing overtakes, either way.
        # Each path whose feedback is not all back, after the first transmission that took it.
        self._paths = [(0, self._link.path)]

    def revise(self) -> None:
        """The conditions have been changed, from the next transmission on."""
        self._until_ns = 0

    @property
    def is_steady(self) -> bool:
        """Whether its conditions hold until they are revised."""
        return self._until_ns == NEVER

    def transmit_steadily(self, records: Records, bits: Integers) -> Damage:
        """`transmit` for rows that are one stretch, with no notice."""
        self._delay(records)
        return self._damage(records, bits)

    def transmit(
        self, records: Records, bits: Integers, on_air: Flags | None
    ) -> Iterator[tuple[Integers | slice, Damage]]:
        """Fill in the arrivals, and give the damage to each stretch of rows with one condition.

        `on_air` is needed if there are notices among the rows, to which nothing happens.
        """
        start = 0
        while start < len(records):
            stop = len(records)
            if self._until_ns != NEVER:
                stop = _first_from(records, start, self._until_ns)
            if stop > start:
                rows = slice(start, stop)
                self._delay(records[rows])
                sent = rows if on_air is None else start + np.flatnonzero(on_air[rows])
                if len(sent_bits := bits[sent]):
                    yield sent, self._damage(records[sent], sent_bits)
            if stop < len(records):
                self._follow(records["transmission"].item(stop), records["start_ns"].item(stop))
            start = stop

    def return_feedback(self, answers: Records) -> None:
        """An ACK or NAK meets the conditions of the transmission that it answers."""
        while len(self._paths) > 1:
            earlier = int(np.searchsorted(answers["transmission"], self._paths[1][0]))
            self._return(answers[:earlier], self._paths[0][1])
            if earlier == len(answers):
                return
            answers = answers[earlier:]
            del self._paths[0]
        self._return(answers, self._paths[0][1])

    def _follow(self, transmission: int, start_ns: int) -> None:
        before = self._link
        self._link, self._until_ns = self._link_at(start_ns)
        if self._link.noise != before.noise:
            self._noise = self._link.noise(derive_seed(self._seed, "noise", transmission))
        if self._link.path.loss_after != before.path.loss_after:
            self._was_lost = None
        if self._link.arq and self._link.path != before.path:
            self._paths.append((transmission, self._link.path))

    def _delay(self, records: Records) -> None:
        path = self._link.path
        self._latest_ns = _delay_frames(
            records, path.delay_ns, path.jitter_ns, self._jitter_seed, self._latest_ns
        )

    def _damage(self, records: Records, bits: Integers) -> Damage:
        first = records["transmission"].item(0)
        start_ns, end_ns = records["start_ns"].copy(), records["end_ns"].copy()
        damage = self._noise.damage(OnAir(first, bits, start_ns, end_ns, self._row_bytes))
        if not (path := self._link.path).loss:
            return damage
        after_arrival, after_loss = path.loss_after
        # Where there is no transmission to go by, the chain is in its steady state.
        at_first = {None: path.loss, False: after_arrival, True: after_loss}[self._was_lost]
        lost = _lost(
            self._loss_seed,
            first,
            len(bits),
            float(at_first),
            float(after_arrival),
            float(after_loss),
        )
        self._was_lost = lost.item(-1)
        if damage.lost is not None:
            lost |= damage.lost
        return Damage(damage.flips, damage.erased, lost, damage.likelihoods)

    def _return(self, answers: Records, path: PathParams) -> None:
        assert self._link.arq
        ack_bits = self._link.arq.ack_bits
        delay_ns = path.delay_ns + (ack_bits and path.airtime_ns(ack_bits))
        self._latest_feedback_ns = _delay_answers(
            answers, delay_ns, path.jitter_ns, self._feedback_jitter_seed, self._latest_feedback_ns
        )
        if not ((path.feedback_loss or path.lost_feedback) and len(answers)):
            return
        transmissions, kinds = answers["transmission"], answers["kind"]
        draws = uniform(self._feedback_loss_seed, transmissions.item(0), len(answers))
        lost = draws < path.feedback_loss
        if path.lost_feedback:
            lost |= np.isin(transmissions, path.lost_feedback)
        kinds[lost] = kinds[lost] | UNHEARD if path.is_half_duplex else SILENCE


def _first_from(records: Records, start: int, time_ns: int) -> int:
    """The first row from `start` on whose transmission starts at that time or later."""
    rest = records[start:]
    is_later = (rest["start_ns"] >= time_ns) & (rest["flags"] & GIVEN_UP == 0)
    return start + int(is_later.argmax()) if is_later.any() else len(records)


@kernel
def _lost(
    seed: int, first: int, count: int, at_first: float, after_arrival: float, after_loss: float
) -> Flags:
    lost, probability = np.empty(count, np.bool_), at_first
    for row in range(count):
        lost[row] = uniform_at(seed, first + row) < probability
        probability = after_loss if lost[row] else after_arrival
    return lost


@kernel
def _jitter_ns(most_ns: int, seed: int, transmission: int) -> int:
    return int(np.rint(uniform_at(seed, transmission) * most_ns)) if most_ns else 0


@kernel
def _delay_frames(
    records: Records, delay_ns: int, jitter_ns: int, seed: int, latest_ns: int
) -> int:
    for record in records:
        arrival_ns = record["end_ns"] + delay_ns
        if not record["flags"] & GIVEN_UP:
            arrival_ns += _jitter_ns(jitter_ns, seed, record["transmission"])
        record["arrival_ns"] = latest_ns = max(arrival_ns, latest_ns)
    return latest_ns


@kernel
def _delay_answers(
    answers: Records, delay_ns: int, jitter_ns: int, seed: int, latest_ns: int
) -> int:
    for answer in answers:
        time_ns = answer["time_ns"] + delay_ns + _jitter_ns(jitter_ns, seed, answer["transmission"])
        answer["time_ns"] = latest_ns = max(time_ns, latest_ns)
    return latest_ns

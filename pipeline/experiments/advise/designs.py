"""The designs among which advice chooses."""

import itertools
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from coding.crc import Crc
from pipeline.experiments.advise.limits import Limits
from pipeline.scenario.building import MAX_CODED_BITS, bsc_p, build_link, coded_frame_bits
from pipeline.scenario.bundled import bundled
from pipeline.scenario.codes.interface import CodeDefinition
from pipeline.scenario.loading import load_code
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.names import folded, is_word
from pipeline.scenario.parsing.overrides import override_value
from pipeline.scenario.sections import ArqSection
from stages.settings import ArqProtocol

OWN_CODE = "own"
CRCS = ("CRC-8/SMBUS", "CRC-16/KERMIT", "CRC-32/ISO-HDLC")
PAYLOAD_BYTES = (4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Design:
    """The user's scenario with one choice of everything that is searched."""

    code_name: str
    scenario: Scenario

    @property
    def family(self) -> tuple[str, str]:
        """A ranking shows only the best design of each."""
        return self.code_name, self.scenario.mode

    def with_retries(self, max_retries: int) -> "Design":
        arq = self.scenario.arq.model_copy(update={"max_retries": max_retries})
        return Design(self.code_name, self.scenario.model_copy(update={"arq": arq}))


@dataclass(frozen=True)
class Space:
    """`fixed` holds the dotted keys that the user has set, which keep their values."""

    base: Scenario
    limits: Limits
    fixed: Collection[str] = ()

    def is_fixed(self, *keys: str) -> bool:
        return any(folded(key) == folded(each) for key in keys for each in self.fixed)

    def designs(self) -> list[Design]:
        """Simpler ones come first, and so win a tie."""
        designs = list(self._all())
        return [design for design in designs if _is_sensible(design.scenario)] or designs

    def _all(self) -> Iterator[Design]:
        base = self.base
        modes = self._choices("mode", base.mode, ["fec", "arq", "hybrid"])
        correct = base.correct if self.is_fixed("correct") else None
        for (name, code), mode in itertools.product(self._codes().items(), modes):
            coded = base.model_copy(update={"code": code, "mode": mode, "correct": correct})
            try:
                build_link(coded)
            except ValueError:  # This code cannot correct as many errors as `correct` asks.
                continue
            for crc, arq in itertools.product(self._crcs(mode), self._arqs(mode)):
                for size in self._sizes(code, crc):
                    frame = base.frame.model_copy(update={"crc": crc, **size})
                    scenario = coded.model_copy(update={"frame": frame, "arq": arq})
                    if coded_frame_bits(build_link(scenario)) <= MAX_CODED_BITS:
                        yield Design(name, scenario)

    def _choices(self, key: str, own: T, searched: list[T]) -> list[T]:
        return [own] if self.is_fixed(key) else searched

    def _codes(self) -> dict[str, CodeDefinition]:
        names = ["none", *(entry.name for entry in bundled() if entry.kind == "code")]
        codes = {name: load_code(name) for name in names}
        own = next((name for name in codes if codes[name] == self.base.code), OWN_CODE)
        if any(folded(key.split(".")[0]) == "code" for key in self.fixed):
            return {own: self.base.code}
        return codes | {own: self.base.code}

    def _crcs(self, mode: str) -> list[str | None]:
        own = self.base.frame.crc
        if self.is_fixed("frame.crc"):
            return [own]
        if mode == "fec":  # A CRC would only turn wrong frames into dropped ones.
            return [None]
        if bsc_p(self.base) is not None:
            return list(dict.fromkeys([None, *CRCS, own]))
        # A burst gets past a CRC once in 2^width, which is more rarely than a run can show.
        safe = (crc for crc in CRCS if 2.0 ** -Crc.named(crc).width <= self.limits.residual)
        return [next(safe, CRCS[-1])]

    def _arqs(self, mode: str) -> list[ArqSection]:
        if mode == "fec":
            return [ArqSection()]
        own = self.base.arq
        kept = {key: value for key, value in own if self.is_fixed(f"arq.{key}")}
        # Selective repeat is the most efficient, but in stop-and-wait no frame waits for another.
        protocols = [ArqProtocol.SELECTIVE_REPEAT]
        if self.limits.latency_s is not None:
            protocols.append(ArqProtocol.STOP_AND_WAIT)
        return [
            ArqSection().model_copy(update=kept | {"protocol": protocol, "ack_bits": own.ack_bits})
            for protocol in self._choices("arq.protocol", own.protocol, protocols)
        ]

    def _sizes(self, code: CodeDefinition, crc: str | None) -> list[dict[str, int | None]]:
        """Each size is raised to fill its last word, which a long code would otherwise pad."""
        frame = self.base.frame
        own = {"payload_bytes": frame.payload_bytes, "payload_bits": frame.payload_bits}
        if self.is_fixed("frame.payload_bytes", "frame.payload_bits"):
            return [own]
        k = code.build().for_frames(1).dimension  # 1 for a code that takes the size of its frame
        width = Crc.named(crc).width if crc else 0
        filled = {(-(-(8 * size + width) // k) * k - width) // 8 for size in PAYLOAD_BYTES}
        others = sorted(filled - {frame.payload_bytes})
        return [own, *({"payload_bytes": size, "payload_bits": None} for size in others)]


def fixed_keys(overrides: Mapping[str, Any]) -> list[str]:
    """The dotted keys that overrides set, with those inside `frame={crc: none}` spelled out."""
    keys = []
    for key, typed in overrides.items():
        value = override_value(key, typed)
        if is_word(key, "frame", "arq") and isinstance(value, Mapping):
            keys += [f"{key}.{inner}" for inner in value]
        else:
            keys.append(key)
    return keys


def _is_sensible(scenario: Scenario) -> bool:
    """Whether the mode can do what its name says. Uncoded fec is the plain link."""
    link = build_link(scenario)
    can_detect = bool(link.crc) or link.decoder.can_reject
    if scenario.mode == "fec":
        return link.decoder.can_correct or scenario.code.type == "none"
    return can_detect and link.decoder.can_correct == (scenario.mode == "hybrid")

"""From a scenario to the objects that the stages run."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from coding.arrays import bytes_for
from coding.checks import CodeError
from coding.code import Code, Correct, Decoder
from coding.crc import Crc
from coding.decoders.erasures import ErasureDecoder
from coding.interleaver import Interleaver
from coding.noise.model import LinkFacts, Noise
from pipeline.scenario.channels.bpsk import AwgnChannel
from pipeline.scenario.channels.registry import Channel, ScriptChannel
from pipeline.scenario.code_loading import build_code
from pipeline.scenario.codes.interface import CodeDefinition
from pipeline.scenario.model import Scenario
from pipeline.scenario.parsing.problems import Problem
from pipeline.scenario.sections import ArqSection
from stages.settings import Arq, Increments, Link, PacketFec, PathParams
from stages.stats.theory import Effort, Theory, link_theory

MAX_CODED_BITS = 2**23
MAX_WINDOW_BYTES = 2**30
_SMALL_TABLE_BITS = 16


def build_link(scenario: Scenario) -> Link:
    """Codes and decoders are cached, so a second call is cheap."""
    frame, path = scenario.frame, scenario.link
    correct = 0 if scenario.mode == "arq" and scenario.correct is None else scenario.correct
    crc = Crc.named(frame.crc) if frame.crc else None
    code = build_code(scenario.code, "code")
    message_bits = frame.bits + (crc.width if crc else 0)
    try:
        decoder = _decoder(scenario.code, code, correct, message_bits, scenario.channel.is_soft)
    except CodeError as error:
        raise Problem(str(error), "code" if scenario.correct is None else "correct") from None
    arq = None if scenario.mode == "fec" else _arq(scenario.arq)
    has_gaps = scenario.can_erase or (arq and arq.increments)
    if has_gaps and (correct == 0 or not decoder.uses_erasures):
        decoder = ErasureDecoder(decoder, fills=correct != 0)
    return Link(
        decoder=decoder,
        crc=crc,
        payload_bits=frame.bits,
        header_bits=frame.header_bits,
        noise=_NoiseOf(scenario.channel, _facts(scenario, decoder.code)),
        path=PathParams(
            path.bit_rate,
            path.delay,
            path.loss,
            path.feedback_loss,
            path.jitter,
            path.loss_burst,
            path.duty_cycle,
            scenario.channel.lose_acks if isinstance(scenario.channel, ScriptChannel) else (),
            path.duplex == "half",
        ),
        arq=arq,
        interleaver=_interleaver(decoder.code, frame.interleave),
        real_time=scenario.clock == "real",
        live=scenario.source.is_live,
        batch_frames=scenario.batch_frames,
        packet_fec=PacketFec(fec.k, fec.n, fec.flush) if (fec := scenario.packet_fec) else None,
        is_fleet=scenario.devices is not None,
        is_soft=scenario.channel.is_soft,
    )


def _arq(keys: ArqSection) -> Arq:
    return Arq(
        keys.protocol,
        keys.window,
        keys.max_retries,
        keys.timeout,
        keys.ack_bits,
        combines=keys.combining != "none",
        increments=Increments(keys.first_rate, keys.increment)
        if keys.combining == "incremental"
        else None,
    )


@dataclass(frozen=True)
class _NoiseOf:
    """Equal for equal channels, so that a change of other keys leaves the noise running."""

    channel: Channel
    facts: LinkFacts

    def __call__(self, seed: int) -> Noise:
        return self.channel.noise(seed, link=self.facts)


def channel_p(scenario: Scenario) -> float | None:
    """The crossover probability, if the channel's signs are a BSC's. It may depend on the code."""
    return scenario.channel.bsc_p(_facts(scenario, build_link(scenario).decoder.code))


def bsc_p(scenario: Scenario) -> float | None:
    """The same, if the theory of the BSC holds for the link."""
    return channel_p(scenario) if _decodes_signs(build_link(scenario)) else None


def awgn_esn0_db(scenario: Scenario) -> float | None:
    if not isinstance(channel := scenario.channel, AwgnChannel):
        return None
    return 10 * math.log10(channel.symbol_snr(_facts(scenario, build_link(scenario).decoder.code)))


def theory_of(scenario: Scenario, effort: Effort = Effort.QUICK) -> Theory:
    if not _decodes_signs(link := build_link(scenario)):
        return Theory()
    return link_theory(link, scenario.channel.markov_chain() or channel_p(scenario), effort)


def _decodes_signs(link: Link) -> bool:
    """Of one transmission at a time, as all the theory assumes."""
    return not (link.combines or (link.is_soft and link.decoder.uses_likelihoods))


def _facts(scenario: Scenario, code: Code) -> LinkFacts:
    code_rate = code.dimension / code.length
    return LinkFacts(scenario.link.bit_rate, scenario.frame.header_bits, code_rate)


def _interleaver(code: Code, depth: int | str) -> Interleaver | None:
    return None if depth == "none" else Interleaver(code, depth if isinstance(depth, int) else None)


def _decoder(
    definition: CodeDefinition, code: Code, correct: Correct, message_bits: int, is_soft: bool
) -> Decoder:
    sized_for = None if code.for_frames(message_bits) is code else message_bits
    is_small = code.length - code.dimension <= _SMALL_TABLE_BITS
    return (_small_decoder if is_small else _large_decoder)(definition, correct, sized_for, is_soft)


def _new_decoder(
    definition: CodeDefinition, correct: Correct, sized_for: int | None, is_soft: bool
) -> Decoder:
    code = definition.build()
    code = code if sized_for is None else code.for_frames(sized_for)
    return code.soft_decoder(correct) if is_soft else code.decoder(correct)


# A syndrome table doubles with each check bit, up to many megabytes.
_small_decoder = lru_cache(maxsize=64)(_new_decoder)
_large_decoder = lru_cache(maxsize=8)(_new_decoder)


def coded_frame_bits(link: Link) -> int:
    message_bits = link.payload_bits + (link.crc.width if link.crc else 0)
    return int(link.decoder.code.coded_bits(np.array([message_bits], np.int64))[0])


def why_oversize(scenario: Scenario) -> str | None:
    most, size = scenario.frame.max_bytes, bytes_for(coded_frame_bits(build_link(scenario)))
    if most is None or size <= most:
        return None
    return f"With its CRC and code, a frame has {size} bytes, and frame.max_bytes is {most}."

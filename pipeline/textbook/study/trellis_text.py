"""A convolutional code's answers as text."""

import textwrap
from collections.abc import Iterator, Sequence

from coding.codes import ConvolutionalCode
from pipeline.formatting import counted, in_columns
from pipeline.textbook.study.code_info import Answer, Entries, capacity_entry
from pipeline.textbook.study.code_working import convention_line, errata, step
from pipeline.textbook.study.notation import ERASED, LINE_WIDTH, Base, Notation

_MOST_TERMS = 6


def _guarantees(info: Answer) -> Entries:
    frame, memory, has_tail = info["frame"], info["constraint_length"] - 1, info["tail"] > 0
    ending = f"{counted(memory, 'zero')} per frame" if has_tail else f"none, {info['termination']}"
    sizes = f"{frame['message_bits']} bits become {frame['coded_bits']}"
    pairs = zip(info["generators"], info["polynomials"], strict=True)
    yield "rate", f"{info['k']}/{info['n']} = {info['rate']:.4g}"
    yield "constraint length", f"{info['constraint_length']}, so {1 << memory} states"
    yield "generators", [f"{octal} = {polynomial}" for octal, polynomial in pairs]
    yield "puncture", [" ".join(row) for row in info["puncture"] or ()]
    yield "tail", f"{ending}: {sizes}"
    yield "free distance", str(info["free_distance"])
    if info["d_min"] != info["free_distance"]:
        yield "d_min", f"{info['d_min']} in such a frame, as no tail guards its end"
    yield "detects", f"any {info['detects']} in a frame, if it corrects none"
    corrects = f"any {info['corrects']} in a frame, and more if far apart"
    yield "corrects", corrects if info["corrects"] else "some errors, but none for certain"
    yield "soft decisions", info["soft_decoding"]


def _spectrum(info: Answer) -> Entries:
    heading = "weight", "error events", "message bits wrong"
    terms = in_columns([heading, *(term.values() for term in info["spectrum"][:_MOST_TERMS])])
    per_period = [f"summed over the {info['k']} steps of the pattern"] * (info["k"] > 1)
    yield "spectrum", terms + per_period


def _outcomes(info: Answer) -> Entries:
    if "p" not in info:
        return
    decoding = {None: "Viterbi decoding", "complete": "Viterbi decoding", 0: "detection only"}
    how = decoding.get(info["correct"], f"correcting {info['correct']}")
    frame = f"probabilities per frame of {info['frame']['message_bits']} bits"
    method = "exact" if info["chances_exact"] else "estimated from the union bound's first terms"
    if info["chances"] is None:
        cause = "from p = 0.5 up" if info["p"] >= 0.5 else f"for this {info['termination']} frame"
        method = f"unknown, as there is no estimate {cause}"
    yield "BSC", [f"p = {info['p']:g}, {how}; {frame}", method]
    for outcome, probability in (info["chances"] or {}).items():
        yield outcome, f"{probability:.6g}"
    yield capacity_entry(info)


SECTIONS = _guarantees, _spectrum, _outcomes


def encoding_lines(answer: Answer, notation: Notation, code: ConvolutionalCode) -> Iterator[str]:
    tail = f"then the tail, {'0' * code.tail}" if code.tail else ""
    yield from step("message", "d", _frame_lines(answer["message"], notation), tail)
    yield from step("codeword", "c", _frame_lines(answer["codeword"], notation, code))
    yield convention_line(answer)


def decoding_lines(answer: Answer, notation: Notation, code: ConvolutionalCode) -> Iterator[str]:
    yield from step("received", "r", _frame_lines(answer["received"], notation, code))
    if answer["status"] == "detected":
        cause = "further from every codeword than --correct allows"
        if ERASED in answer["received"]:
            cause = "it has more errors or erasures than --correct allows"
        yield f"status        detected: {cause}"
    else:
        error = answer["error"]
        yield from step("error pattern", "e", _frame_lines(error, notation, code), errata(error, 1))
        yield from step("codeword", "c", _frame_lines(answer["codeword"], notation, code), "r + e")
        yield from step("message", "d", _frame_lines(answer["message"], notation))
        tie = f", but ambiguous: another codeword lies at distance {error.count('1')} too"
        yield f"status        {answer['status']}{tie * answer['ambiguous']}"
    yield convention_line(answer)


def table_lines(transitions: Sequence[Answer]) -> list[str]:
    rows = [row.values() for row in transitions]
    title = "State table: states have the newest bit first, and outputs are before any puncturing"
    return [title, *in_columns([("state", "input", "next state", "output"), *rows])]


def _frame_lines(word: str, notation: Notation, code: ConvolutionalCode | None = None) -> list[str]:
    """Hex would not show the size of a frame that leaves a digit part filled, so that has bits."""
    if notation.base != Base.BITS and len(word) % 4 == 0:
        return notation.lines(word)
    return textwrap.wrap(_by_step(word, code), LINE_WIDTH) if code else Notation().lines(word)


def _by_step(word: str, code: ConvolutionalCode) -> str:
    """With a space between the outputs of one step and the next."""
    counts, start = code.trellis.sent.sum(axis=1).tolist(), 0
    groups: list[str] = []
    while start < len(word):
        groups.append(word[start : start + counts[len(groups) % len(counts)]])
        start += len(groups[-1])
    return " ".join(groups)

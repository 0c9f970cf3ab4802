"""How many errors per word a decoder may be asked to correct."""

import re

from coding.checks import CodeError, is_whole
from coding.code import Code, Correct


def asked_burst(correct: Correct) -> int | None:
    """
    >>> asked_burst("burst 5"), asked_burst(5)
    (5, None)
    """
    match = isinstance(correct, str) and re.fullmatch("burst ([1-9][0-9]{0,8})", correct)
    return int(match[1]) if match else None


def asked_radius(correct: Correct) -> int | None:
    """The number of errors, or None if `correct` names none."""
    if correct is None or correct == "complete":
        return None
    if asked_burst(correct):
        raise CodeError(
            f"correct: {correct} is for binary linear block codes other than LDPC. "
            "Leave it out, and spread bursts with frame.interleave."
        )
    if not is_whole(correct) or int(correct) < 0:
        raise CodeError(
            f"correct is a number of errors, 0 or more, or 'complete', not {correct!r}."
        )
    return int(correct)


def checked_radius(code: Code, correct: Correct) -> int | None:
    """None for complete decoding, or if nothing is asked and the guarantee is unknown."""
    if correct == "complete":
        return None
    asked = asked_radius(correct)
    if asked == 0 or (distance := code.minimum_distance) is None:
        return asked
    guaranteed = (distance - 1) // 2
    if asked is not None and asked > guaranteed:
        raise CodeError(
            f"{code} has minimum distance {distance}, so it is sure to correct "
            f"{guaranteed or 'no'} error{'' if guaranteed == 1 else 's'} per word; "
            f"correcting {asked} takes a distance of {2 * asked + 1}. Use correct: "
            f"{guaranteed}, or correct: complete to always take a nearest codeword."
        )
    return guaranteed if asked is None else asked


def goes_further(correct: Correct, distance: int) -> bool:
    """Whether it asks for more errors than that distance guarantees."""
    return correct == "complete" or (isinstance(correct, int) and 2 * correct >= distance)

"""A systematic encoder that follows from a sparse H, after Richardson and Urbanke.

Most parity bits are the only unknown of some check once those before them are known. Where no
check has a single unknown, bits are set aside, and as many checks are left over: the gap. Only
these form a dense system. Dependent checks are left over too, and add nothing to it.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from coding.arrays import Integers, Rows, bytes_for
from coding.checks import CodeError
from coding.compiled import kernel
from coding.sparse.tanner import TannerGraph

MAX_GAP = 3072  # Setting up takes time with its cube, and encoding with its square.


class _Triangle(NamedTuple):
    solved: dict[int, int]
    """The check that gives each bit, in the order in which they can be solved."""
    left_over: list[int]


class _Pivot(NamedTuple):
    bit: int
    effect: int
    """The left-over checks that change, as a mask, when the bits of `flips` are flipped."""
    flips: int
    """A mask of the pivots, in the order in which they were found."""


class SparseEncoder:
    """The message comes first, if the last n - k columns of H are independent."""

    def __init__(self, graph: TannerGraph) -> None:
        self._length = length = graph.length
        triangle = _triangulated(graph, max(0, length - graph.height))
        pivots = _pivots(graph, triangle, len(triangle.left_over))
        rank = len(triangle.solved) + len(pivots)
        if rank < graph.height:  # Only now is it known how many bits the message has.
            triangle = _triangulated(graph, length - rank)
            pivots = _pivots(graph, triangle, rank - len(triangle.solved))
        self.gap_positions = [each.bit for each in pivots]
        self.solved_positions = list(triangle.solved)
        """Parity bits that the checks give one by one, so that any of them may be punctured."""
        parity_positions = self.gap_positions + self.solved_positions
        self.message_positions = np.delete(np.arange(length), parity_positions)
        self._steps = _steps(graph, triangle, pivots)
        self._cells = length + len(triangle.left_over)

    def encode(self, messages: Rows, message_bits: Integers, coded: Rows) -> None:
        dimension = len(self.message_positions)
        words = -(-message_bits // dimension)
        most = int(words.max(initial=0))
        for rows, bits in ((messages, dimension), (coded, self._length)):
            if len(rows) < len(words) or rows.shape[1] < bytes_for(most * bits):
                raise ValueError("A row is too narrow for its frame's words.")
        frames, places = np.nonzero(np.arange(most) < words[:, np.newaxis])
        cells = np.empty(self._cells, np.uint64)
        starts = frames * 8 * messages.shape[1] + places * dimension
        ends = frames * 8 * coded.shape[1] + places * self._length
        _encode(
            self._steps, self.message_positions, self._length, cells,
            messages.reshape(-1), starts, coded.reshape(-1), ends,
        )  # fmt: skip


def _triangulated(graph: TannerGraph, known_bits: int) -> _Triangle:
    """With the first bits known, always take the check that has the fewest unknowns."""
    unknowns = [{bit for bit in bits if bit >= known_bits} for bits in graph.bits_by_check]
    waiting = [(len(bits), check) for check, bits in enumerate(unknowns)]
    heapq.heapify(waiting)
    triangle, taken = _Triangle({}, []), set()
    while waiting:
        _, check = heapq.heappop(waiting)
        if check in taken:
            continue
        taken.add(check)
        if unknowns[check]:
            triangle.solved[max(unknowns[check])] = check
        else:
            triangle.left_over.append(check)
        for bit in sorted(unknowns[check]):
            for other in graph.checks_by_bit[bit]:
                unknowns[other].remove(bit)
                heapq.heappush(waiting, (len(unknowns[other]), other))
    if len(triangle.left_over) > MAX_GAP:
        raise CodeError(
            f"This H is too far from triangular to encode: {len(triangle.left_over)} of its checks "
            f"would have to be solved together, and the limit is {MAX_GAP}. Use a shorter code, "
            "or one with its parity bits last and in a staircase, as the standards have."
        )
    return triangle


def _pivots(graph: TannerGraph, triangle: _Triangle, most: int) -> list[_Pivot]:
    """The last unsolved bits that can put the left-over checks right, in echelon form."""
    effects = [0] * graph.length
    for place, check in enumerate(triangle.left_over):
        for bit in graph.bits_by_check[check]:
            effects[bit] |= 1 << place
    for solved, check in reversed(triangle.solved.items()):
        effect = effects[solved]
        for bit in graph.bits_by_check[check]:
            effects[bit] ^= effect  # Which leaves none to the solved bit itself.

    pivots: list[_Pivot] = []
    # A pivot's two masks are one number here, which halves the time.
    by_top: dict[int, int] = {}
    for bit in reversed(range(graph.length)):
        if len(pivots) == most:
            break
        masks = effects[bit] << most | 1 << len(pivots)
        while other := by_top.get(masks.bit_length()):
            masks ^= other
        if masks >> most:
            by_top[masks.bit_length()] = masks
            pivots.append(_Pivot(bit, *divmod(masks, 1 << most)))
    return pivots


def _steps(graph: TannerGraph, triangle: _Triangle, pivots: list[_Pivot]) -> NDArray[np.uint32]:
    """Pairs of cells, of which the second is added to the first.

    The cells are the bits and then the left-over checks. All but the message start at zero.
    """
    bits_of, first_check = graph.bits_by_check, graph.length
    solving = [
        (solved, bit)
        for solved, check in triangle.solved.items()
        for bit in sorted(bits_of[check], key=solved.__ne__)  # Itself first, which clears it.
    ]
    parts = [np.array(solving, np.uint32)]
    if pivots:
        sums = enumerate(triangle.left_over, first_check)
        parts.append(np.array([(to, bit) for to, each in sums for bit in bits_of[each]], np.uint32))
        pivot_bits = np.array([each.bit for each in pivots])
        for _, effect, flips in sorted(pivots, key=lambda each: -each.effect):
            checks = first_check + _ones(effect)
            targets = np.append(checks[:-1], pivot_bits[_ones(flips)])
            parts.append(np.column_stack(np.broadcast_arrays(targets, checks[-1])).astype("u4"))
        parts.append(parts[0])
    return np.concatenate(parts)


def _ones(mask: int) -> Integers:
    packed = np.frombuffer(mask.to_bytes(bytes_for(mask.bit_length()), "little"), np.uint8)
    return np.flatnonzero(np.unpackbits(packed, bitorder="little"))


@kernel
def _encode(
    steps: NDArray[np.uint32],
    message_positions: Integers,
    length: int,
    cells: NDArray[np.uint64],
    messages: NDArray[np.uint8],
    message_starts: Integers,
    coded: NDArray[np.uint8],
    word_starts: Integers,
) -> None:
    """A cell holds its bit of 64 words, which all take each step at once."""
    u = np.uint64
    for first in range(0, len(word_starts), 64):
        words = min(64, len(word_starts) - first)
        for cell in range(len(cells)):
            cells[cell] = 0
        for word in range(words):
            for i in range(len(message_positions)):
                at = u(message_starts[first + word] + i)
                bit = u(messages[at >> u(3)]) >> (~at & u(7)) & u(1)
                cells[u(message_positions[i])] |= bit << u(word)
        for step in range(len(steps)):
            cells[steps[step, 0]] ^= cells[steps[step, 1]]
        for word in range(words):
            for i in range(length):
                at = u(word_starts[first + word] + i)
                coded[at >> u(3)] |= (cells[i] >> u(word) & u(1)) << (~at & u(7))

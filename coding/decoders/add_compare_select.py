"""The inner loop of Viterbi's algorithm, in LLVM's vectors. Importing this imports Numba.

The path metrics of all states are one vector, which stays in registers from step to step. LLVM
makes no such thing of a plain loop. It splits the vector to fit any processor.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from coding.intrinsics import pick, source_digest
from coding.trellis import MAX_CONSTRAINT_LENGTH

# A metric fits in 16 bits. A step of 8 bits moves it by 1024 at most, and any state is 8 steps
# from the best. So no path from a false start survives this handicap, and metrics stay within
# twice that of each other. Taking state 0's away every 8 steps keeps them within three times.
FALSE_START = 8 * 1024 + 1
_STEPS_PER_RESCALE = 8

_BYTE = ir.IntType(8)
_METRIC = ir.IntType(16)
_INDEX = ir.IntType(64)


def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A loop for each number of states, so that one compilation serves every code."""
    *arrays, tie = arguments
    views = [
        context.make_array(kind)(context, builder, array)
        for kind, array in zip(signature.args, arrays, strict=False)
    ]
    taken = cgutils.alloca_once_value(builder, _INDEX(0))
    done = builder.append_basic_block()
    switch = builder.switch(views[0].nitems, done)
    for memory in range(1, MAX_CONSTRAINT_LENGTH):
        block = builder.append_basic_block()
        switch.add_case(_INDEX(1 << memory), block)
        builder.position_at_end(block)
        _emit_steps(builder, 1 << memory, views, tie, taken)
        builder.branch(done)
    builder.position_at_end(done)
    return builder.load(taken)


def _emit_steps(builder: Any, states: int, views: list[Any], tie: Any, taken: Any) -> None:
    """States i and i + half both lead to 2i and 2i + 1. A vector has a lane for each such i."""
    metrics, likelihoods, outputs, ends_step, decisions = views
    half, row = states // 2, ir.IntType(max(64, states))
    vector, every_state = ir.VectorType(_METRIC, half), ir.VectorType(_METRIC, states)

    def address(array: Any, index: Any, kind: Any) -> Any:
        return builder.gep(builder.bitcast(array.data, kind.as_pointer()), [index])

    def load(array: Any, index: Any, kind: Any) -> Any:
        return builder.load(address(array, index, kind), typ=kind, align=1)

    def everywhere(value: Any) -> Any:
        return pick(builder, [0] * half, builder.insert_element(vector(None), value, _INDEX(0)))

    def variable(value: Any) -> Any:
        return cgutils.alloca_once_value(builder, value)

    def increase(total: Any, amount: Any) -> None:
        builder.store(builder.add(builder.load(total), amount), total)

    def add_up_step(costs: list[Any], total: Any) -> None:
        """LLVM would unroll a counted loop, which is slower for a few bits."""
        body, done = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(body)
        builder.position_at_end(body)
        bit, likelihood = builder.load(phase), load(likelihoods, builder.load(position), _BYTE)
        cost_of_one = everywhere(builder.sext(likelihood, _METRIC))
        increase(total, cost_of_one)
        for branch, cost in enumerate(costs):
            at = builder.add(builder.mul(bit, _INDEX(len(costs))), _INDEX(branch))
            increase(cost, builder.and_(cost_of_one, load(outputs, at, vector)))
        increase(position, _INDEX(1))
        following = builder.add(bit, _INDEX(1))
        is_last = builder.icmp_signed("==", following, ends_step.nitems)
        builder.store(builder.select(is_last, _INDEX(0), following), phase)
        builder.cbranch(cgutils.is_null(builder, load(ends_step, bit, _BYTE)), body, done)
        builder.position_at_end(done)

    is_symmetric = builder.icmp_signed("==", builder.extract_value(outputs.shape, 1), _INDEX(1))
    current = variable(load(metrics, _INDEX(0), every_state))
    position, phase = variable(_INDEX(0)), variable(_INDEX(0))
    with cgutils.for_range(builder, builder.extract_value(decisions.shape, 0)) as step:
        total, *costs = (variable(vector(None)) for _ in range(5))
        with builder.if_else(is_symmetric) as (symmetric, otherwise):
            with symmetric:
                add_up_step(costs[:1], total)
                straight = builder.load(costs[0])
                crossed = builder.sub(builder.load(total), straight)
                for cost, value in zip(costs[1:], (crossed, crossed, straight), strict=True):
                    builder.store(value, cost)
            with otherwise:
                add_up_step(costs, total)

        old = [pick(builder, range(at, at + half), builder.load(current)) for at in (0, half)]
        survivors, margins = [], []
        for bit in range(2):
            lower, upper = (builder.add(old[i], builder.load(costs[2 * i + bit])) for i in range(2))
            survivors.append(builder.select(builder.icmp_signed("<", upper, lower), upper, lower))
            margin = builder.sub(builder.sub(upper, everywhere(builder.trunc(tie, _METRIC))), lower)
            margins.append(builder.bitcast(margin, ir.VectorType(_BYTE, states)))
        best = pick(builder, [s // 2 + s % 2 * half for s in range(states)], *survivors)
        builder.store(best, current)
        high_bytes = pick(builder, [(s | 1) + s % 2 * states for s in range(states)], *margins)
        signs = builder.icmp_signed("<", high_bytes, high_bytes.type(None))
        chosen = builder.zext(builder.bitcast(signs, ir.IntType(states)), row)
        builder.store(chosen, address(decisions, step.index, row), align=1)

        since_rescale = builder.urem(step.index, _INDEX(_STEPS_PER_RESCALE))
        with builder.if_then(cgutils.is_null(builder, since_rescale), likely=False):
            builder.store(builder.sub(best, pick(builder, [0] * states, best)), current)
            increase(taken, builder.sext(builder.extract_element(best, _INDEX(0)), _INDEX))
    builder.store(builder.load(current), address(metrics, _INDEX(0), every_state), align=1)


def _type(
    _: Any, metrics: Any, likelihoods: Any, outputs: Any, ends_step: Any, decisions: Any, tie: Any
) -> Any:
    arrays = metrics, likelihoods, outputs, ends_step, decisions
    kinds = types.int16, types.int8, types.int16, types.boolean, types.uint64
    if [(array.dtype, array.layout) for array in arrays] == [(kind, "C") for kind in kinds]:
        return types.int64(*arrays, types.int64), _emit
    return None


add_compare_select = intrinsic(_type)
"""In a kernel, advances `metrics` from phase 0 by a step for each row of `decisions`.

A path's metric is the sum of the likelihoods of its ones, so the least is the likeliest. `outputs`
is -1 for a one: by the bit sent in a puncturing period, by the four branches of a butterfly, and by
butterfly. If every generator taps both ends, it needs only the first branch: the last sends the
same, and the other two its complement. `ends_step` marks each step's last bit in that period.

A row of `decisions` gets a bit per state: whether it is reached from the upper half, which wins
ties if `tie` is 1. Returns what was taken from each metric to keep it small. Bounds are unchecked.
"""

add_compare_select.__qualname__ = f"acs_{MAX_CONSTRAINT_LENGTH}_{source_digest(__name__)}"

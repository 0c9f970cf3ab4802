"""Why a whole family of designs is not in the ranking."""

from pipeline.experiments.advise.choice import Choice
from pipeline.experiments.advise.designs import Plan, Scheme
from pipeline.experiments.advise.framed_link import UNPROVABLE_S
from pipeline.experiments.advise.space import Space
from pipeline.experiments.advise.wording import NOUNS, figure
from pipeline.formatting import duration
from stages.settings import SECOND_NS

_RETRANSMITTING = (Scheme.ARQ, Scheme.HYBRID, Scheme.COMBINING)


def left_out(choice: Choice) -> list[dict[str, str]]:
    ranked = {trial.plan.design.scheme for trial in choice.ranking}
    reasons = {str(scheme): _reason(choice, scheme) for scheme in Scheme if scheme not in ranked}
    best = choice.ranking[0].efficiency * choice.ranking[0].meets_limits
    tried = {trial.plan.design.framing.family for trial in choice.selection.trials}
    untried = choice.selection.untried.items()
    if names := [each.name for each, most in untried if most > best and each not in tried]:
        reasons["codes"] = f"The search's budget was spent before it came to {', '.join(names)}."
    return [{"family": family, "reason": reason} for family, reason in reasons.items()]


def _reason(choice: Choice, scheme: Scheme) -> str:
    selection, space = choice.selection, choice.selection.space
    trials = [trial for trial in selection.trials if trial.plan.design.scheme is scheme]
    plan, best = selection.best_plan(scheme), choice.ranking[0].efficiency
    if not (trials or plan):
        return _why_unsearched(choice, scheme)
    if trials and trials[0].meets_limits:
        unproven = "" if trials[0].is_proven else ", and is unproven"
        reason = (
            f"The best that was tried has an efficiency of {trials[0].efficiency:.3g}{unproven}."
        )
        if trials[0] not in selection.contenders and trials[0].efficiency > best:
            window = trials[0].described()["window"]
            cost = f"a window of {window:,} frames" if window else "what it adds"
            reason += f" It gains too little over a simpler design to be worth {cost}."
    elif trials:
        missed = [NOUNS[name] for name, each in trials[0].findings.items() if not each.met]
        reason = f"The best that was tried missed the limit on {' and '.join(missed)}."
    else:
        assert plan
        reason = _by_estimate(space, plan, best)
    return reason + (_too_late(space) if scheme in _RETRANSMITTING else "")


def _by_estimate(space: Space, plan: Plan, best: float) -> str:
    if plan.excess == 1:
        untried = ", but was not proven" if plan.efficiency > best else ""
        return f"Its best design is estimated at an efficiency of {plan.efficiency:.3g}{untried}."
    for metric, limit in space.limits.by_metric().items():
        if limit < (value := plan.expected[metric]) < UNPROVABLE_S:
            return (
                f"Its nearest design is estimated at {figure(metric, value)} for {NOUNS[metric]}."
            )
    if space.offered > plan.efficiency:
        return "Its nearest design does not carry the load."
    return "Neither theory nor a run of affordable length could prove one of its designs."


def _too_late(space: Space) -> str:
    again_s = 3 * space.path.delay_ns / SECOND_NS
    if (limit_s := space.limits.latency_s) is None or again_s <= limit_s:
        return ""
    return f" A retransmission takes over {duration(again_s)} to arrive."


def _why_unsearched(choice: Choice, scheme: Scheme) -> str:
    space = choice.selection.space
    allowed = {each for _, each in choice.selection.search.kinds()}
    may_retransmit = bool(allowed & set(_RETRANSMITTING))
    if scheme is Scheme.COMBINING and may_retransmit and not space.is_fixed("arq.combining"):
        if choice.has_tried_combining:
            return "Only runs can tell what it gains, and on this link they would take too long."
        return "On hard decisions it is tried only where bit errors cost over 40% of the airtime."
    if scheme in allowed and not space.is_fixed("arq.combining"):
        return "None of its designs fits in a frame, or would end a run."
    if scheme is Scheme.PACKET_FEC and (space.payload_bits or 0) % 8:
        return "It needs a payload of whole bytes."
    return "The keys that were set rule it out."

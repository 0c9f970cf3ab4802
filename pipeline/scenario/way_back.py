"""The `reverse` key: the forward direction's keys, with what differs on the way back."""

from collections.abc import Mapping
from typing import Any

from pipeline.scenario.endpoints import DiscardSink, Replies, ReplySink, Ways
from pipeline.scenario.model import SCHEME_KEYS, WAY_BACK_KEYS, Scenario, WayBack
from pipeline.scenario.overriding import overridden, with_code_in_place
from pipeline.scenario.parsing.names import did_you_mean, is_word, listed, lookup, shown
from pipeline.scenario.parsing.overrides import origin_of, override_value
from pipeline.scenario.parsing.problems import Problem, explaining
from pipeline.scenario.parsing.section import repeated
from pipeline.scenario.parsing.tree import Keys, Text, pairs_of, place_of
from pipeline.scenario.runnable import check_runnable

_SHARED = Scenario.model_fields.keys() - {*WAY_BACK_KEYS, "reverse"}


def is_for_way_back(key: object) -> bool:
    return is_word(str(key).partition(".")[0], "reverse")


def way_back(
    forward: Scenario, tree: Mapping[Any, Any], overrides: Mapping[str, Any]
) -> WayBack | None:
    """`tree` is the whole scenario's, and `overrides` are those for the way back."""
    given = [pair for pair in pairs_of(tree) if is_word(pair[0], "reverse")]
    if len(given) > 1:
        raise repeated("reverse", given[0][0], given[1][0])
    typed, changes = lookup(tree, "reverse"), {}
    for key, value in overrides.items():
        if inner := key.partition(".")[2]:
            changes[Text.at(origin_of(key), inner)] = override_value(key, value)
        else:
            typed = override_value(key, value)
    if given and typed is None and not overrides:
        raise Problem("It is empty. Write same or none, or indent the keys that differ.", "reverse")
    must_reply = [end.type for end in (forward.source, forward.sink) if end.ways is Ways.BOTH]
    if must_reply and forward.source.type != forward.sink.type:
        raise Problem(
            f"A {must_reply[0]} link needs that type at both ends, and here the source is "
            f"{forward.source.type} and the sink {forward.sink.type}.",
            "sink",
        )
    is_none = typed is False or is_word(typed, "none", "false", "no", "off")
    if is_none and must_reply:
        raise Problem(f"A {must_reply[0]} link is always two-way. Leave this out.", "reverse")
    if (is_none or typed is None) and not (must_reply or changes):
        return None
    back: Mapping[Any, Any] = Keys(
        [pair for pair in pairs_of(tree) if is_word(pair[0], *SCHEME_KEYS)], place_of(tree)
    )
    for each in ({} if is_none else _changes(typed), changes):
        back = overridden(back, _known(each))
    with explaining(back, under="reverse"):
        scenario = _with_ends(WayBack.model_validate(with_code_in_place(back)), forward)
        check_runnable(scenario)
    return scenario


def _changes(typed: object) -> Mapping[Any, Any]:
    if isinstance(typed, Mapping):
        return typed
    if typed is None or typed is True or is_word(typed, "same", "true", "yes", "on"):
        return {}
    raise Problem(
        f"Expected same, or the keys that differ, as in {{link: {{delay: 2 ms}}}}, "
        f"not {shown(typed)}.",
        "reverse",
    )


def _known(changes: Mapping[Any, Any]) -> Mapping[Any, Any]:
    seen: dict[str, object] = {}
    for key, _ in pairs_of(changes):
        if (first := lookup(seen, str(key))) is not None:
            raise Problem(str(repeated(key, first, key)), "reverse", str(key), at=key)
        if not is_word(str(key).partition(".")[0], *WAY_BACK_KEYS):
            meant = lookup(Scenario.synonyms, str(key))
            hint = f" Did you mean {meant}?" if meant else did_you_mean(key, WAY_BACK_KEYS)
            message = f"Unknown key.{hint} The keys that may differ are {listed(WAY_BACK_KEYS)}."
            raise Problem(message, "reverse", str(key)[:60], at=key)
        seen[str(key)] = key
    return changes


def _with_ends(back: WayBack, forward: Scenario) -> WayBack:
    """Each end of the way back is its own, or the forward direction's at that side."""
    if not forward.source.is_live:
        raise Problem(
            f"A way back needs a live source, such as udp. This link's is {forward.source.type}."
        )
    if isinstance(forward.sink, DiscardSink) and "source" not in back.model_fields_set:
        raise Problem("The link has no sink to reply. Give it one, such as sink: {to: 15683}.")
    ends: dict[str, object] = {}
    for key, own, other, shared in (
        ("source", back.source, forward.sink, Replies(queue=forward.source.queue_size)),
        ("sink", back.sink, forward.source, ReplySink()),
    ):
        if key in back.model_fields_set and Ways.BOTH in (own.ways, other.ways):
            kind = own.type if own.ways is Ways.BOTH else other.type
            raise Problem(f"A {kind} end serves both ways itself. Leave this out.", key)
        if key not in back.model_fields_set:
            if other.ways is Ways.ONE:
                example = "topic: commands/#" if key == "source" else "prefix: delivered"
                raise Problem(
                    f"This key is required, as the link's {other.type} end at that side goes one "
                    f"way. Give one such as {{type: mqtt, {example}}}.",
                    key,
                )
            ends[key] = shared
    if "source" not in ends and not back.source.is_live:
        raise Problem("The way back needs a live source: mqtt, udp or serial.", "source")
    return back.model_copy(update=ends | {key: getattr(forward, key) for key in _SHARED})

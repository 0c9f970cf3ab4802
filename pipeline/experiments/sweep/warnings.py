"""What the user should know of an experiment's points before they run."""

from collections.abc import Mapping, Sequence
from typing import Any

from pipeline.experiments.sweep.experiment_file import Tree
from pipeline.experiments.sweep.points import Point
from pipeline.scenario.endpoints import DiscardSink, RandomSource
from pipeline.scenario.parsing.names import is_word
from pipeline.scenario.sections import ArqSection
from pipeline.scenario.warnings import scenario_warnings


def point_warnings(points: Sequence[Point], changes: Mapping[str, Tree]) -> list[str]:
    """Each kind once for a scheme, with the numbers of the first point that has it."""
    found: dict[tuple[str, str], str] = {}
    for point in points:
        scenario = point.scenario
        if not (isinstance(scenario.source, RandomSource) and scenario.sink == DiscardSink()):
            found["", ""] = "A comparison sends random frames, so source and sink are not used."
        if scenario.reverse:
            found["", "reverse"] = "A comparison measures the forward direction alone."
        if scenario.devices:
            found["", "devices"] = "A comparison measures one link, without devices.settings."
        if scenario.schedule:
            found["", "schedule"] = (
                "With a schedule there is no theory, and a result depends on how much of it the "
                "run covers. The intervals hold only for one that repeats many times in a run."
            )
        as_run: dict[str, Any] = {"clock": "fast", "reverse": None}
        source = scenario.source if isinstance(scenario.source, RandomSource) else RandomSource()
        as_run["source"] = source.model_copy(update={"frames": RandomSource().frames})
        own_keys = [str(key).partition(".")[0] for key in changes.get(point.scheme, ())]
        if scenario.mode == "fec" and changes and not any(is_word(k, "arq") for k in own_keys):
            # What the schemes share about feedback is meant for those that have any.
            link = scenario.link.model_copy(update={"feedback_loss": 0.0})
            as_run |= {"arq": ArqSection(), "link": link}
        for warning in scenario_warnings(scenario.plain().model_copy(update=as_run)):
            kind = " ".join(word for word in warning.split() if word.isalpha() and len(word) > 2)
            found.setdefault((point.scheme, kind), f"{point.scheme}: {warning}")
    return list(found.values())

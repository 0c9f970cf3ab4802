"""A link at one moment, as Prometheus metrics. docs/commands.md lists them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from pipeline.runtime.membership.status import State
from pipeline.runtime.summary import DEVICES_SHOWN, Summary, directions
from stages.chain import Role
from stages.stats.counts import COUNTS, outcomes
from stages.stats.latency import Percentiles

_Samples = Mapping[tuple[str, ...], float | None]
_Kind = type[CounterMetricFamily | GaugeMetricFamily]


@dataclass(eq=False)
class Snapshot(Collector):
    summary: Summary
    states: Mapping[Role, State | None]
    fault: str | None = None

    def exposition(self) -> bytes:
        registry = CollectorRegistry()
        registry.register(self)
        return generate_latest(registry)

    def collect(self) -> Iterator[Metric]:
        """The samples of a two-way link say their direction."""
        link = self.summary["scenario"]["name"]
        families: dict[str, Metric] = {}
        for name, summary in directions(self.summary).items():
            labels = {"link": link} | ({"direction": name} if name else {})
            for family in _Direction(summary, labels).families():
                if (first := families.setdefault(family.name, family)) is not family:
                    first.samples += family.samples
        yield from families.values()
        states: _Samples = {
            (role.value, state.value): self.states[role] is state
            for role, state in product(Role, State)
        }
        meaning = "1 for the state that a stage is in."
        yield _family(
            {"link": link}, GaugeMetricFamily, "stage_state", meaning, states, "stage", "state"
        )


@dataclass
class _Direction:
    summary: Summary
    labels: dict[str, str]

    def families(self) -> list[Metric]:
        return [*self._counters(), *self._gauges(), *self._devices()]

    def _devices(self) -> Iterator[Metric]:
        """In families of their own, so that a sum over the link's counts nothing twice."""
        if "devices" not in self.summary:
            return
        count = {(): self.summary.get("device_count")}
        yield _family(self.labels, GaugeMetricFamily, "devices", "Devices heard so far.", count)
        worst = dict(islice(self.summary["devices"].items(), DEVICES_SHOWN))

        def family(kind: _Kind, name: str, what: str, samples: _Samples, *labels: str) -> Metric:
            meaning = f"{what}, of the {DEVICES_SHOWN} worst devices at most."
            return _family(self.labels, kind, f"device_{name}", meaning, samples, "device", *labels)

        for group in ("transmissions", "frames", "messages"):
            samples: _Samples = {
                (device, name): COUNTS[group][name].of(worst[device])
                for device, name in product(worst, outcomes(group))
            }
            what = f"{group.capitalize()} by outcome"
            yield family(CounterMetricFamily, group, what, samples, "outcome")
        for name, counted in (
            ("transmissions_repeated", COUNTS["transmissions"]["repeats"]),
            ("transmissions_repair", COUNTS["transmissions"]["repair"]),
            ("frames_recovered", COUNTS["frames"]["recovered"]),
            ("messages_wrong", COUNTS["messages"]["wrong"]),
        ):
            samples = {(device,): counted.of(counts) for device, counts in worst.items()}
            yield family(CounterMetricFamily, name, counted.phrase(2).capitalize(), samples)
        samples = {
            (device, *quantile): seconds
            for device, counts in worst.items()
            for quantile, seconds in _quantiles(counts["message_latency_s"]).items()
        }
        what = "Latency of all messages so far, in link time"
        yield family(GaugeMetricFamily, "message_latency_seconds", what, samples, "quantile")

    def _counters(self) -> Iterator[Metric]:
        for group, counts in COUNTS.items():
            if samples := {(name,): counts[name].of(self.summary) for name in outcomes(group)}:
                meaning = f"{group.capitalize()} by outcome."
                yield _family(self.labels, CounterMetricFamily, group, meaning, samples, "outcome")
            for name, counted in counts.items():
                if counted.meaning and not counted.is_outcome:
                    metric, meaning = counted.metric or f"{group}_{name}", counted.phrase(2)
                    sample = {(): counted.of(self.summary)}
                    kind = GaugeMetricFamily if counted.is_gauge else CounterMetricFamily
                    yield _family(self.labels, kind, metric, f"{meaning.capitalize()}.", sample)

    def _gauges(self) -> Iterator[Metric]:
        def gauge(name: str, meaning: str, samples: _Samples, *labels: str) -> Metric:
            return _family(self.labels, GaugeMetricFamily, name, meaning, samples, *labels)

        summary = self.summary
        yield gauge("link_time_seconds", "Link time so far.", {(): summary["link_seconds"]})
        yield gauge("efficiency_ratio", "Efficiency so far.", {(): summary["efficiency"]})
        yield gauge("lag_seconds", "Lag behind the real clock.", {(): summary["lag_s"]})
        meaning = "How much longer messages have waited than link time explains."
        yield gauge("overdue_seconds", meaning, {(): summary["overdue_s"]})
        for name, meaning, at in (
            ("frame", "frames so far, in link time", summary["latency_s"]),
            ("message", "messages so far, in link time", summary["message_latency_s"]),
            (
                "message_wall",
                "messages so far, by the wall clock",
                summary["message_wall_latency_s"],
            ),
        ):
            yield gauge(
                f"{name}_latency_seconds", f"Latency of all {meaning}.", _quantiles(at), "quantile"
            )
        channel: _Samples = {
            (key,): value
            for key, value in summary["current"]["channel"].items()
            if type(value) is float or (type(value) is int and abs(value) < 2**63)
        }
        yield gauge("channel_setting", "The channel's numbers now in force.", channel, "key")


def _quantiles(at: Percentiles) -> _Samples:
    return {("0.5",): at["p50"], ("0.99",): at["p99"], ("1",): at["max"]}


def _family(
    fixed: Mapping[str, str],
    kind: _Kind,
    name: str,
    meaning: str,
    samples: Mapping[Any, float | None],
    *labels: str,
) -> Metric:
    """`fixed` are the labels that all its samples share."""
    family = kind(f"noisylink_{name}", meaning, labels=[*fixed, *labels])
    for values, number in samples.items():
        if number is not None:
            family.add_metric([*fixed.values(), *values], number)
    return family

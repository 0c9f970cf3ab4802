"""A two-way fleet with a schedule, in five processes, under killed stages and a killed broker.

Is every message in one count, whole and in order, and is memory flat? In each round one stage is
killed and started again, while the link's broker crashes at random. Then the link comes to rest,
and its counts are checked. The devices and the application have a broker that stays up, so that
what they sent is known to have reached the link.
Usage: python -m benchmarks.soak [MINUTES] [--seed N]
"""

import argparse
import itertools
import random
import shutil
import sys
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from pathlib import Path

import psutil

from benchmarks.bare_client import own_mosquitto
from benchmarks.runs import verdict
from benchmarks.soak_account import OUTCOMES, Account, Kill
from tests.faults.meddling import Bystander
from tests.processes import Commands, wait_for

SCENARIO = Path(__file__).with_suffix(".yaml")
ENDS = "source", "sink", "reverse.source", "reverse.sink"
# One half of the rounds kills the ends, and the other the rest, so that each also has a long life.
HALVES = ["source", "sink"], ["encoder", "channel", "decoder"]
ROLES = [*HALVES[0], *HALVES[1]]
ROOTS = "noisylink/soak", "noisylink/soak/reverse"
DEVICES = [f"{group}-{number}" for group in ("near", "far") for number in range(15)]
PER_S, TICK_S = 10, 0.05  # messages, each way
TRAFFIC_S, MOST_AWAY_S, BROKER_UP_S, BROKER_DOWN_S = 20, 4, 20, 2
TELLS_WITHIN_S = 1.25  # once a second, and the time to get there
RECONNECTS_WITHIN_S, PATIENCE_S = 2.25, 120
LAST_WORDS_S = 0.25  # What a killed stage has published is on its way, and no new one is yet up.
WARM_ROUNDS = 12  # By then a decoder has its 8 MiB of the latest envelopes.
MOST_GROWTH_MB = 2


class Soak:
    def __init__(self, start, broker, edge, seed):
        self.accounts = [
            Account("up", "sensors", source="source", sink="sink"),
            Account("back", "commands", source="sink", sink="source"),
        ]
        self.outages_s = []  # of the broker, each from and to
        self.memory_mb = defaultdict(list)  # by stage and process, after each round
        self._start, self._broker = start, broker
        self._dice, self._stages = random.Random(seed), {}
        self._link = [SCENARIO, *(f"--set={end}.broker={edge.url}" for end in ENDS)]
        followed = [f"{root}/{it}" for root in ROOTS for it in ("stats", "status/source")]
        self._edge = Bystander(edge, "received/#", on_message=self._hear)
        self._watcher = Bystander(broker, *followed, on_message=self._hear)

    def close(self):
        self._edge.close()
        self._watcher.close()

    def begin(self):
        """A run in one process first compiles the kernels, which would add to a stage's memory."""
        assert self._start("run", *self._link, "--broker=memory", "--duration=1ms").status() == 0
        for role in ROLES:
            self._launch(role)
        self._rest()

    def round(self, victim):
        """Returns the faults."""
        self._check_that_it_carries()
        end_s = time.monotonic() + TRAFFIC_S
        self._carry(self._dice.uniform(0.1, 0.6) * TRAFFIC_S)
        untold_from_s = self._untold_from_s()
        self._stages[victim].process.kill()
        self._stages.pop(victim).status()
        kill = Kill(victim, untold_from_s, time.monotonic() + LAST_WORDS_S)
        self._carry(self._dice.uniform(0, MOST_AWAY_S), away=victim)
        stage = self._launch(victim)
        self._carry(0, away=victim, until=lambda: stage.records("started"))
        self._carry(end_s - time.monotonic(), until=lambda: self._broker.process)
        self._rest()
        for role, stage in self._stages.items():
            process = psutil.Process(stage.process.pid)
            self.memory_mb[role, process.pid].append(process.memory_info().rss / 1e6)
        return [fault for account in self.accounts for fault in account.close_round(kill)]

    def end(self):
        self._check_that_it_carries()
        for stage in self._stages.values():
            stage.process.terminate()
        assert [stage.status() for stage in self._stages.values()] == [130] * 5

    def _launch(self, role):
        self._stages[role] = self._start("stage", role, *self._link, "--broker", self._broker.url)
        return self._stages[role]

    def _check_that_it_carries(self):
        """The counts of a link that turned every message away would add up too."""
        for account in self.accounts:
            self._edge.publish(*account.next_message(DEVICES[0]), qos=1)
        wait_for(lambda: all(it.has_all_arrived for it in self.accounts), "a message each way")

    def _carry(self, seconds, away=None, until=lambda: True):
        """Nothing is sent to a source that is away, as it would be in no count."""
        end_s = time.monotonic() + seconds
        while time.monotonic() < end_s or not until():
            assert time.monotonic() < end_s + PATIENCE_S, f"The {away} stage did not start again."
            for account in self.accounts:
                if self._happens(1 / PER_S) and account.source != away:
                    self._edge.publish(*account.next_message(self._dice.choice(DEVICES)), qos=1)
            if self._broker.process and self._happens(BROKER_UP_S):
                self.outages_s.append([time.monotonic(), float("inf")])
                self._broker.stop()
            elif not self._broker.process and self._happens(BROKER_DOWN_S):
                self._broker.start()
                self.outages_s[-1][1] = time.monotonic()
            time.sleep(TICK_S)

    def _happens(self, every_s):
        return self._dice.random() < TICK_S / every_s

    def _untold_from_s(self):
        """A stage tells the others how far it is once a second, while it has a broker."""
        from_s = time.monotonic() - TELLS_WITHIN_S
        for down_s, up_s in reversed(self.outages_s):
            if up_s + RECONNECTS_WITHIN_S > from_s:
                from_s = min(from_s, down_s - TELLS_WITHIN_S)
        return from_s

    def _rest(self):
        restored_s = [up_s + RECONNECTS_WITHIN_S for _, up_s in self.outages_s]
        told_s = max([time.monotonic(), *restored_s]) + TELLS_WITHIN_S
        wait_for(lambda: all(it.is_at_rest(told_s) for it in self.accounts), "the link to rest")
        for stage in self._stages.values():
            assert stage.process.poll() is None, stage.log

    def _hear(self, client, topic, payload):
        client.heard.clear()
        up, back = self.accounts
        account = back if "/reverse/" in topic or "/commands/" in topic else up
        if topic.endswith("/stats"):
            account.hear_summary(payload)
        elif topic.endswith("/status/source"):
            account.hear_source(payload)
        else:
            account.hear_message(topic, payload)


def report_counts(accounts):
    columns = ["sent", "arrived", *OUTCOMES, "by killed sinks", "untold", "faults"]
    print("\n| Way |", " | ".join(columns), "|\n|---|" + "--:|" * len(columns))
    for account in accounts:
        print(f"| {account.name} |", " | ".join(f"{account.totals[it]:,}" for it in columns), "|")
    return not any(account.totals["faults"] for account in accounts)


def report_memory(memory_mb):
    lives = {role: sizes for (role, _), sizes in memory_mb.items() if len(sizes) > WARM_ROUNDS}
    if len(lives) < len(ROLES):
        print(f"\nMemory is not judged: each stage must live for over {WARM_ROUNDS} rounds.")
        return True
    print(
        f"\n| Stage | Rounds | MB at first | Once warm | Most since | Under {MOST_GROWTH_MB} more |"
    )
    print("|---|--:|--:|--:|--:|---|")
    are_flat = []
    for role, sizes in lives.items():
        warm, most = sizes[WARM_ROUNDS - 1], max(sizes[WARM_ROUNDS:])
        are_flat.append(most - warm < MOST_GROWTH_MB)
        figures = f"{len(sizes)} | {sizes[0]:.1f} | {warm:.1f} | {most:.1f}"
        print(f"| {role} | {figures} | {verdict(are_flat[-1])} |")
    return all(are_flat)


def victims(minutes):
    began_s = time.monotonic()
    for half, roles in enumerate(HALVES, 1):
        yield from roles
        for role in itertools.cycle(roles):
            if time.monotonic() > began_s + half * 30 * minutes:
                break
            yield role


def main(folder, minutes, seed):
    """Returns whether all is well."""
    with (
        own_mosquitto() as broker,
        own_mosquitto() as edge,
        Commands(folder) as start,
        closing(Soak(start, broker, edge, seed)) as soak,
    ):
        soak.begin()
        for number, victim in enumerate(victims(minutes), 1):
            faults = "; ".join(soak.round(victim)) or "all adds up"
            print(f"Round {number}, the {victim} killed: {faults}", flush=True)
        soak.end()
        print(f"The broker crashed {len(soak.outages_s)} times.")
        return all([report_counts(soak.accounts), report_memory(soak.memory_mb)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("minutes", type=float, nargs="?", default=20)
    parser.add_argument("--seed", type=int, default=1, help="of the traffic and the faults")
    options = parser.parse_args()
    logs = Path(tempfile.mkdtemp(prefix="soak-"))
    print(f"The stages log to {logs}, which is kept if the soak fails.", flush=True)
    if not main(logs, options.minutes, options.seed):
        sys.exit(1)
    shutil.rmtree(logs)

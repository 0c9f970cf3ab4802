import json
import signal
import socket
import subprocess
import sys
from collections import Counter

import pytest

QUICK = "run fec --broker memory --seed 1"
FEW = f"{QUICK} --set source.frames=200"


def json_lines(text):
    return [json.loads(line) for line in text.splitlines()]


def test_a_file_crosses_the_link_and_the_summary_says_so(noisylink, tmp_path):
    # As YAML these names would be a number and a list.
    (tmp_path / "007").write_bytes(bytes(range(256)) * 8)
    status, out, _ = noisylink("run arq --broker memory --seed 1 --input 007 --output [1]")
    assert status == 0
    assert (tmp_path / "[1]").read_bytes() == (tmp_path / "007").read_bytes()
    assert "identical to the input" in out


@pytest.mark.parametrize("flag", ["--output", "--summary", "--events"])
def test_standard_output_carries_the_data_alone(noisylink, tmp_path, flag):
    (tmp_path / "in").write_text("hello")
    status, out, err = noisylink(f"{QUICK} --set channel.p=0 --input in {flag} -")
    assert status == 0
    assert (
        out == "hello" if flag == "--output" else json.JSONDecoder().raw_decode(out)[0]["seed"] == 1
    )
    assert "fec: complete" in err


def test_the_events_file_and_the_log_both_account_for_every_event(noisylink, tmp_path):
    _, out, err = noisylink(
        "run hybrid --broker memory --seed 1 --set source.frames=300 --set channel.p=0.01"
        " --set link.loss=0.05 --events events --summary - --log-format json"
    )
    summary = json.loads(out)
    counts = summary["transmissions"] | {
        "retransmission": summary["transmissions"]["repeats"],
        "drop": summary["frames"]["dropped"],
    }
    kinds = ("corrected", "detected", "undetected", "lost", "retransmission", "drop")
    expected = Counter({kind: counts[kind] for kind in kinds})
    assert expected["lost"] > 5

    header, *events, end = json_lines((tmp_path / "events").read_text())
    assert end == {"event": "end", "complete": True}
    assert header == {"format": 1, "version": summary["version"], "seed": 1}
    assert Counter(event["event"] for event in events) == expected

    log = json_lines(err)
    shown = Counter(line["event"] for line in log)
    reports = [line for line in log if line["event"] == "left_out"]
    for kind in kinds:
        assert shown[kind] + sum(line.get(kind, 0) for line in reports) == expected[kind]
    events = [record["event"] for record in log if record["event"] != "compiling"]
    assert (events[0], events[-1]) == ("started", "finished")


def test_totals_are_logged_while_the_link_runs(noisylink, monkeypatch):
    monkeypatch.setattr("pipeline.monitor.terminal.run_monitor.REPORT_EVERY_S", 0.01)
    _, _, err = noisylink(f"{FEW} --set clock=real --log-format json")
    sent = [line["sent"] for line in json_lines(err) if line["event"] == "totals"]
    assert sent and sent == sorted(sent)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--input missing --summary kept", "missing"),
        ("--summary kept --events nowhere/events", "nowhere/events"),
        ("--input kept --summary kept", "kept"),
        ("--summary kept --events ./kept", "kept"),
        ("--summary - --events -", "standard output"),
        ("--set channel.p=2 --summary kept", "channel.p"),
        ("--set channel.p=0 link.delay=5ms --summary kept", "needs a --set of its own"),
    ],
)
def test_a_refused_run_says_why_and_changes_no_file(noisylink, tmp_path, flags, cause):
    (tmp_path / "kept").write_text("before")
    status, out, err = noisylink(f"{QUICK} {flags}")
    assert (status, out) == (2, "")
    assert err.startswith("error: ") and cause in err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"kept": "before"}


def test_a_run_never_writes_over_its_scenario(noisylink, tmp_path):
    (tmp_path / "link.yaml").write_text("broker: memory\n")
    assert noisylink("run link.yaml --summary link.yaml").status == 2
    assert (tmp_path / "link.yaml").read_text() == "broker: memory\n"


def test_an_unreachable_broker_is_a_failed_run(noisylink):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{not_listening.getsockname()[1]}"
        status, out, err = noisylink(f"run fec --broker mqtt://{address}")
    assert (status, out) == (1, "")
    assert err.startswith("error: ") and address in err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_and_keeps_the_summary_so_far(tmp_path, number):
    line = f"{QUICK} --set source.frames=1000000000 --summary summary --log-format json"
    command = [sys.executable, "-m", "pipeline", *line.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, bufsize=0, **pipes) as process:
        try:
            while json.loads(process.stderr.readline())["event"] != "corrected":
                pass
            process.send_signal(number)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    summary = json.loads((tmp_path / "summary").read_text())
    assert process.returncode == 130
    assert b"stopped before the end" in out
    assert summary["complete"] is False
    assert json_lines(err)[-1]["sent"] == summary["transmissions"]["sent"] > 0

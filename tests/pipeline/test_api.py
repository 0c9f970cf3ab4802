import asyncio
import json
import re

import pytest

import pipeline
from stages.stats.tally import Tally
from tests.processes import ROOT

FEW = {"source.frames": 100}


def test_run_is_silent_and_returns_the_summary_that_it_writes(tmp_path, capsys):
    summary = pipeline.run("fec", FEW, seed=3, broker="memory", summary=tmp_path / "summary")
    assert (summary["seed"], summary["frames"]["offered"], summary["complete"]) == (3, 100, True)
    assert json.loads((tmp_path / "summary").read_text()) == summary
    assert capsys.readouterr() == ("", "")


def test_warnings_reach_standard_error(capsys):
    pipeline.run({"code": "hamming-7-4", "mode": "hybrid"}, FEW, broker="memory")
    out, err = capsys.readouterr()
    assert out == ""
    assert "warning" in err and "CRC" in err


def test_named_arguments_win_over_overrides(tmp_path):
    (tmp_path / "in").write_bytes(b"x")
    overrides = {"seed": 1, "source": {"type": "random"}}
    summary = pipeline.run("fec", overrides, seed=0, broker="memory", input=tmp_path / "in")
    assert (summary["seed"], summary["frames"]["offered"]) == (0, 1)


async def test_run_works_inside_a_loop_and_agrees_with_run_async():
    blocking = pipeline.run("hybrid", FEW, seed=1, broker="memory")
    awaited = await pipeline.run_async("hybrid", FEW, seed=1, broker="memory")
    assert blocking["bits"] == awaited["bits"]
    assert blocking["bits"]["flipped"] > 0


async def test_a_cancelled_run_keeps_its_summary_so_far(tmp_path, monkeypatch):
    counted, add_frames = asyncio.Event(), Tally.add_frames

    def add_and_tell(tally, frames, *more, **options):
        add_frames(tally, frames, *more, **options)
        if len(frames.records) > 1:  # Not the warm-up, which has one frame.
            counted.set()

    monkeypatch.setattr(Tally, "add_frames", add_and_tell)
    endless = {"source.frames": 10**9}
    path = tmp_path / "summary"
    running = asyncio.create_task(pipeline.run_async("fec", endless, broker="memory", summary=path))
    while not (running.done() or counted.is_set()):
        await asyncio.sleep(0.01)
    running.cancel()
    with pytest.raises(asyncio.CancelledError):
        await running
    summary = json.loads(path.read_text())
    assert summary["complete"] is False
    assert summary["frames"]["offered"] > 0


def test_a_bad_scenario_raises_input_error():
    with pytest.raises(pipeline.InputError, match="chanel"):
        pipeline.run("fec", {"chanel.p": 0.1})


def test_the_manual_s_examples_run(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    measured, theory = map(float, capsys.readouterr().out.splitlines()[0].split())
    assert measured == pytest.approx(theory, rel=0.25)

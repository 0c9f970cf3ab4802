import json
import re
from pathlib import Path

import pytest
import yaml

from pipeline.errors import InputError
from pipeline.scenario.building import build_link
from pipeline.scenario.bundled import bundled
from pipeline.scenario.loading import load_code, load_scenario
from pipeline.scenario.parsing.overrides import parse_assignments
from pipeline.validate import check_file
from stages.settings import Arq, ArqProtocol, PathParams
from tests.processes import ROOT

MANUAL = ROOT / "docs" / "scenarios.md"


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def load(text, overrides=None):
        Path("s.yaml").write_text(text, encoding="utf-8")
        return load_scenario("s.yaml", overrides)

    return load


def test_defaults(load):
    link = build_link(load(""))
    assert (str(link.decoder.code), link.payload_bits) == ("Hamming (7,4)", 256)
    assert (link.path, link.crc, link.arq) == (PathParams(1e6, 10_000_000), None, None)


def test_keys_in_any_spelling_reach_the_link(load):
    link = build_link(
        load(
            "Mode: ARQ\nframe: {Payload-Bits: 4, crc: crc-16/kermit}\nclock: real\n"
            "link: {bit rate: 250kbps, delay: 2 ms, loss: 0,01}\n"
            "arq: {protocol: Go_Back_N, window: 7, max-retries: unlimited, timeout: 1 s}"
        )
    )
    assert link.path == PathParams(250_000, 2_000_000, 0.01)
    assert link.arq == Arq(ArqProtocol.GO_BACK_N, 7, None, 10**9)
    assert (link.payload_bits, link.crc.width, link.real_time) == (4, 16, True)
    assert not link.decoder.can_correct


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 1\nchanel: {}", "s.yaml:2: chanel: Unknown key. Did you mean channel?"),
        ("seed: 1\nSeed: 2", "s.yaml:2: seed: This key is given twice, first on line 1"),
        ("channel:\n  type: bsc\n  p: 2", "s.yaml:3: channel.p: Expected a probability"),
        ("channel: {type: bcs}", "channel.type: Expected bsc, "),
        ("channel: {flips: {1: [0], 01: [2]}}", "channel.flips.1: This key is given twice"),
        ("code: haming-7-4", "Did you mean hamming-7-4?"),
        ("code:\n  n: 7\n  polynomial: 1+x^2+x^4", "s.yaml:3: code.polynomial: 1 + x^2 + x^4 does"),
        ("code:\n  generator:\n  - 101\n  - 01", "s.yaml:4: code.generator: Row 2 has 2 bits"),
        ("code: {type: cyclic, n: 7}", "s.yaml:1: code.polynomial: This key is required"),
        ("channel: {p:0.01}", "s.yaml:1: channel: 'p:0.01' is no key"),
        ("\ncorrect: 2", "s.yaml:2: correct: Hamming (7,4) has minimum distance 3"),
        ("frame: {crc: CRC-16/KERMT}", "Did you mean CRC-16/KERMIT?"),
        ("frame: {payload_bits: 4, payload_bytes: 1}", "not both"),
        ("name: a/b", "'a-b' would do"),
        ("mode: arq\nlink: {loss: 1}\narq: {max_retries: unlimited}", "s.yaml:3: arq.max_retries"),
        ("type: hamming", "This is a code"),
    ],
)
def test_errors_name_file_line_and_key(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


def test_an_error_in_a_code_file_names_that_file(load):
    Path("c.yaml").write_text("type: hamming\nm: 1")
    with pytest.raises(InputError, match=r"c\.yaml:2: code\.m"):
        load("code: c.yaml")


def test_paths_start_from_their_file_and_overrides_from_the_working_directory(load, tmp_path):
    Path("in").mkdir()
    Path("in/c.yaml").write_text("generator: [011]")
    Path("in/a+b.yaml").write_text("code: c.yaml\nsource: {path: data}")
    scenario = load_scenario("in/a+b.yaml", {"sink.path": "copy"})
    assert (scenario.name, scenario.code.generator) == ("a-b", ("011",))
    assert scenario.source.path == str(tmp_path / "in/data")
    assert scenario.sink.path == str(tmp_path / "copy")


def test_overrides():
    assignments = ["channel.lose=[1]", "channel.type=script", "frame.payload-bits=4", "code.m=5"]
    scenario = load_scenario("hybrid", parse_assignments([*assignments, "link={loss: 1%}"]))
    assert (scenario.channel.lose, scenario.frame.bits, scenario.code.m) == ((1,), 4, 5)
    assert (scenario.link.loss, scenario.link.delay) == (0.01, 50_000_000)
    assert load_scenario(scenario, {"link.delay": 0.002}).link.delay == 2_000_000
    with pytest.raises(InputError, match=r"--set: channel\.p: Expected"):
        load_scenario("fec", parse_assignments(["channel.p=2"]))


@pytest.mark.parametrize("dump", [json.dumps, yaml.safe_dump])
@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"code": "{parity: [[1], [1]]}", "frame.payload_bits": 2, "seed": 2**63 - 1},
        {"code": "cyclic-15-7", "correct": "complete", "arq.timeout": "1234567 ns"},
        {"code": "{generator: [0110100, 0011010]}", "channel.p": 1e-9, "name": "'null'"},
        {"channel": "{flips: {0: [3], 2: [0, 1]}}", "source.path": "-", "name": "é 😀"},
    ],
)
def test_a_resolved_scenario_loads_back_from_a_file(load, dump, overrides):
    scenario = load_scenario("hybrid", overrides)
    assert load(dump(scenario.resolved())) == load_scenario(scenario.resolved()) == scenario


def test_a_password_is_kept_but_never_shown(load):
    scenario = load_scenario(load("broker: mqtt://ada:hunter2@localhost"), {"seed": 1})
    assert scenario.broker.address().password == "hunter2"
    assert "hunter2" not in f"{scenario!r} {scenario} {scenario.resolved()}"
    for start in ("broker:", "broker: [", "mode: ", "broker: x"):
        with pytest.raises(InputError) as error:
            load(f"{start}mqtt://ada:hunter2@localhost")
        assert "hunter2" not in str(error.value)


@pytest.mark.parametrize("entry", bundled(), ids=lambda entry: entry.name)
def test_bundled_files_are_valid_and_as_their_names_say(entry):
    checked = check_file(entry.name)
    assert (checked.kind, checked.warnings) == (entry.kind, [])
    assert entry.description
    if size := re.search(r"-(\d+)-(\d+)$", entry.name):
        code = load_code(entry.name).build()
        bits = [int(symbols) * code.symbol_bits for symbols in size.groups()]
        assert [code.length, code.dimension] == bits


def test_the_manual_names_every_key_and_its_example_loads(load):
    manual = MANUAL.read_text(encoding="utf-8")
    for key, value in load(re.search(r"```yaml\n(.*?)```", manual, re.S)[1]).resolved().items():
        names = [f"{key}.{inner}" for inner in value] if key in ("frame", "link", "arq") else [key]
        assert all(f"| `{name}` |" in manual for name in names)

"""Installs the package that docs/extending.md shows, and broken ones."""

import inspect
import re
import sys
import tomllib

import pytest
from pydantic import PydanticSchemaGenerationError

import pipeline
from pipeline import InputError, compare, run
from pipeline.cli import main
from pipeline.scenario.loading import load_code, load_scenario
from pipeline.scenario.parsing.plugins import installed
from tests.processes import ROOT

PAGE = (ROOT / "docs/extending.md").read_text(encoding="utf-8")
BLOCKS = dict(re.findall(r"(?s)```(\w+)\n(.*?)```", PAGE))
PROJECT = tomllib.loads(BLOCKS["toml"])["project"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lays a distribution out as an installer does."""

    def install(source=BLOCKS["python"], groups=PROJECT["entry-points"], name=PROJECT["name"]):
        (tmp_path / "radar_link.py").write_text(source)
        info = tmp_path / f"{name.replace('-', '_')}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        with (info / "entry_points.txt").open("w") as file:
            for group, entries in groups.items():
                print(f"[{group}]", *map(" = ".join, entries.items()), sep="\n", file=file)
        monkeypatch.syspath_prepend(tmp_path)
        installed.cache_clear()

    yield install
    installed.cache_clear()
    sys.modules.pop("radar_link", None)


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "radar.yaml").write_text(BLOCKS["yaml"])
    return tmp_path / "radar.yaml"


def test_the_example_runs_as_the_page_says_and_reruns_from_its_summary(install, scenario):
    install()
    summary = run(scenario, seed=1, broker="memory")
    assert summary["bits"]["flipped"] == pytest.approx(summary["bits"]["sent"] * 3 / 1000, abs=3)
    frames = {"offered": 200, "delivered": 200, "wrong": 0, "dropped": 0, "recovered": 0}
    assert summary["frames"] == frames
    assert run(summary["scenario"], {"batch_frames": 7})["words"] == summary["words"]
    assert run(scenario, {"channel.pulse": 4}, seed=1, broker="memory")["words"]["detected"] > 0


def test_the_example_runs_in_worker_processes(install, scenario):
    install()
    experiment = {"base": str(scenario), "sweep": {"channel.pulse": [3, 4]}}
    rows = compare(experiment | {"stop": {"max_frames": 100}}, workers=2)["rows"]
    assert [row["errors"] > 0 for row in rows] == [False, True]


def test_a_package_is_imported_only_for_a_type_that_is_not_built_in(install):
    install("raise RuntimeError", {"noisylink.codes": {"hamming": "radar_link:X"}})
    assert load_code({"type": "hamming"}).build().length == 7


def test_its_types_are_suggested_and_its_keys_checked(install):
    install()
    with pytest.raises(InputError, match="Did you mean reed-muller"):
        load_code({"type": "reed-muler"})
    assert "radar_link" not in sys.modules
    with pytest.raises(InputError, match=r"channel\.period: .*greater than or equal to 1"):
        load_scenario({"channel": {"type": "RADAR", "period": 0}})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("import numpy as np", "import numpi", "fails to load: ModuleNotFoundError.*numpi"),
        ("import numpy as np", "raise SystemExit(3)", "fails to load: SystemExit"),
        ("class ReedMuller", "class Other", "fails to load: AttributeError"),
        ("ReedMuller(CodeDefinition)", "ReedMuller", "is no subclass of CodeDefinition"),
        ("def construct_code", "def make", "does not define construct_code"),
        ('Literal["reed-muller"]', "str", "needs the field type"),
    ],
)
def test_a_broken_package_is_named(install, scenario, old, new, message):
    install(BLOCKS["python"].replace(old, new))
    with pytest.raises(InputError, match=f"radar.yaml:1: code.type: .*radar-link.*{message}"):
        load_scenario(scenario)


def test_two_packages_cannot_share_a_type(install):
    install()
    install(groups={"noisylink.channels": {"radar": "elsewhere:Radar"}}, name="rival")
    with pytest.raises(InputError, match="radar-link and rival each add the type radar"):
        load_scenario({"channel": "radar"})


@pytest.mark.parametrize("method", ["construct_code", "damage"])
def test_an_exception_in_its_methods_is_laid_at_its_door(install, scenario, capsys, method):
    source, count = re.subn(rf"(def {method}\(.*:\n)", r"\1        1 / 0\n", BLOCKS["python"])
    assert count == 1
    install(source)
    assert main(["run", str(scenario), "--broker", "memory"]) == 1
    err = capsys.readouterr().err
    assert "This arose in the plug-in radar-link." in err
    assert "ZeroDivisionError" in err
    assert "bug in noisylink" not in err


def test_a_users_model_is_built_where_it_is_defined():
    class Good(pipeline.Channel):
        gain: float = 1.0

    assert "gain" in inspect.signature(Good).parameters
    with pytest.raises(PydanticSchemaGenerationError):

        class Bad(pipeline.Channel):
            gain: inspect.Signature

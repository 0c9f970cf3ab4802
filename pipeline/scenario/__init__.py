"""Scenarios and codes: reading them, checking them, and building the link that they describe."""

from pipeline.reading.overrides import parse_assignments
from pipeline.scenario.building import build_link
from pipeline.scenario.checking import Checked, check_file
from pipeline.scenario.endpoints import DiscardSink, FileSink, FileSource, RandomSource
from pipeline.scenario.loading import load_code, load_scenario
from pipeline.scenario.model import Scenario
from pipeline.scenario.warnings import scenario_warnings

__all__ = [
    "Checked",
    "DiscardSink",
    "FileSink",
    "FileSource",
    "RandomSource",
    "Scenario",
    "build_link",
    "check_file",
    "load_code",
    "load_scenario",
    "parse_assignments",
    "scenario_warnings",
]

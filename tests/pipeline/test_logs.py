import json
import logging
import warnings

import pytest
import structlog
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.formatting import printable
from pipeline.logs import configure_logs, log, report_failure


def test_until_it_is_configured_only_warnings_are_written(capsys):
    log.info("routine")
    log.warning("odd")
    out, err = capsys.readouterr()
    assert out == ""
    assert [line.split()[1:] for line in err.splitlines()] == [["warning", "odd"]]


def test_structlog_is_left_unconfigured():
    configure_logs("json")
    log.info("anything")
    assert not structlog.is_configured()


def test_libraries_and_python_warnings_become_json_too(capsys):
    configure_logs("json")
    log.info("ours", flipped=list(range(20)))
    logging.getLogger("library").warning("two\nlines")
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)  # Not those of other tests' garbage.
        warnings.warn("deprecated", stacklevel=1)
    report_failure("first\nsecond")
    ours, library, warning, failure = map(json.loads, capsys.readouterr().err.splitlines())
    assert (ours["level"], ours["flipped"]) == ("info", list(range(20)))
    assert (library["event"], library["logger"]) == ("two\nlines", "library")
    assert "deprecated" in warning["event"]
    assert (failure["level"], failure["event"]) == ("error", "first\nsecond")


def test_the_console_shortens_long_lists(capsys):
    log.warning("detected", flipped=list(range(20)), syndrome={"3": "101"})
    assert capsys.readouterr().err.endswith("flipped=[0,1,2,3,4,5,6,7,+12 more] syndrome={3:101}\n")


@pytest.mark.parametrize("format", ["console", "json"])
def test_users_text_cannot_forge_a_line_or_reach_the_terminal(format, capsys):
    configure_logs(format)
    hostile = "a\n\r\x1b[2J\x9b\u202e\udcff"
    log.info(hostile, name=hostile, nested={hostile: [hostile]})
    assert capsys.readouterr().err.removesuffix("\n").isprintable()


def test_a_failure_keeps_its_lines_but_no_other_control_character(capsys):
    report_failure("no key \x1b[31m\nDid you mean p?")
    assert capsys.readouterr().err == "error: no key \\x1b[31m\nDid you mean p?\n"


@settings(derandomize=True, max_examples=50)
@given(st.text())
def test_printable_changes_only_what_cannot_be_printed(text):
    assert printable(text).isprintable()
    assert (printable(text) == text) == text.isprintable()


def test_a_long_syndrome_is_cut_short_on_the_console_alone(capsys):
    syndromes = {"0": "01" * 128, "1": "101"}
    for format in ("console", "json"):
        configure_logs(format)
        log.info("corrected", syndrome=syndromes)
    console, as_json = capsys.readouterr().err.splitlines()
    assert console.endswith("syndrome={0:0101010101010101...(256 bits),1:101}")
    assert json.loads(as_json)["syndrome"] == syndromes

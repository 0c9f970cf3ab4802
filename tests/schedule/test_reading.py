import re

import pytest

from pipeline import InputError, check
from pipeline.runtime.membership.status import terms_of
from pipeline.scenario.loading import load_scenario
from pipeline.scenario.timeline import Timeline

SECOND = 10**9
LOSS = {"link.loss": 1}
UNLIMITED = {"mode": "arq", "frame": {"crc": "CRC-32"}, "arq": {"max_retries": "unlimited"}}


@pytest.fixture
def from_csv(tmp_path):
    def load(text, encoding="utf-8", keys=None, **entry):
        (file := tmp_path / f"{len(list(tmp_path.iterdir()))}.csv").write_bytes(
            text.encode(encoding)
        )
        return load_scenario({"schedule": {"path": str(file), **entry}, **(keys or {})})

    return load


def losses(scenario, *times_s, device=None):
    timeline = Timeline(scenario)
    return [timeline.at(device, round(time_s * SECOND))[0].path.loss for time_s in times_s]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "time,link.loss\n0,0.1\n60,0.25\n",
        "Mast café\r\n\r\nTime (min);Loss (%);;\r\n1;25,0;;\r\n;;;\r\n0;10;;\r\n",
        "# measured\n#time_ms\tloss\n0\t1e-1\n# a comment\n60000\t1/4\n",
        'Loss,"Time"\n"10%",0 s\n,30 s\n25 %,1 min',
        "time,loss\n23:59:30,0.1\n00:00:30,0.25\n",
        "timestamp,loss\n2025-03-01T14:00:05Z,0.1\n2025-03-01 15:01:05+01:00,0.25\n",
        "date,time,loss\n2025-03-02,0:00:30,0.25\n2025-03-01,23:59:30,0.1\n",
        "date,time,loss\n2025/3/1,9:00,0.1\n2025/3/1,9:01,0.25\n",
        "Date,loss\n2025-03-01 9:00:05,0.1\n2025-03-01 9:01:05,0.25\n",
        "time,loss\n1740837605.5,0.1\n1740837665.5,0.25\n",
        "time,loss\n0,0.1\n60,0.9\n60,0.25\n",
    ],
)
def test_a_file_is_read_as_loggers_and_spreadsheets_write_it(from_csv, text, encoding):
    scenario = from_csv(text, encoding)
    assert losses(scenario, 0, 59.999, 60, 1e6) == [0.1, 0.1, 0.25, 0.25]
    assert scenario.schedule.warnings == ()


def test_what_is_assumed_or_left_out_is_said(from_csv):
    awgn = {"channel": {"ebn0": 9}}
    scenario = from_csv("time,SNR (dB),RSSI\n5,3,-80\n6,NaN,-90\n", keys=awgn)
    assert [Timeline(scenario).scenario_at(None, at * SECOND).channel.ebn0 for at in (0, 7)] == [
        9,
        3,
    ]
    for warning, words in zip(
        scenario.schedule.warnings, ["as channel.ebn0", "ignored: 'RSSI'", "in 1 of"], strict=True
    ):
        assert words in warning


def test_a_file_may_repeat_and_name_devices(from_csv):
    fleet = {"source": {"listen": 1}, "devices": {}}
    scenario = from_csv("time,device,loss\n1,,0.1\n2,a*,0.2\n", keys=fleet, every="10 s")
    assert losses(scenario, 0, 1, 2, 11, 12, device="a1") == [0, 0.1, 0.2, 0.1, 0.2]
    assert losses(scenario, 2, device="b") == [0.1]
    assert load_scenario(scenario.resolved()) == scenario


def test_stages_compare_a_files_content_and_not_its_path(from_csv):
    first, same, other = (from_csv(f"time,loss\n0,{loss}") for loss in ("0.1", "10%", "0.2"))
    assert terms_of(first) == terms_of(same) != terms_of(other)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "Found no header"),
        ("time,loss\n", "no rows"),
        ("time,loss\n1,\n", "no values"),
        ("time,rssi\n0,1", "needs a column channel.p"),
        ("time,los\n0,1", "Did you mean link.loss?"),
        ("time,snr\n0,1", "'snr' cannot be changed"),
        ("time,loss,link.loss\n0,1,1", "given twice"),
        ("time,loss\n0,0\n1,5", "csv:3: loss: Expected a probability"),
        ("time,delay\n0,5", "needs a unit"),
        ("time,loss\n0,0,5", "more cells"),
        ("time,loss\n,1", "csv:2: time: Expected a time"),
        ("time,loss\n-1,1", "Expected a time from 0"),
        ("time,loss\n0,1\n14:00,0", "rows above have a link time"),
        ("time,loss\n01/03/2025 14:00,0", "year first"),
        ("time,loss\n1740837605000,0", "time (ms)"),
        ("time,device,loss\n0,a,1", "no devices key"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(from_csv, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        from_csv(text)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"schedule": None}, "It is empty"),
        ({"schedule": [{"at": "1 s"}]}, "schedule.0.set: This key is required"),
        ({"schedule": [{"at": "1", "set": LOSS}]}, "schedule.0.at: '1' needs a unit"),
        ({"schedule": [{"for": 0, "set": LOSS}]}, "schedule.0.for: Expected a time above 0"),
        ({"schedule": [{"for": 2, "every": 1, "set": LOSS}]}, "for is above every"),
        ({"schedule": [{"duration": 2, "set": LOSS}]}, "Did you mean for?"),
        ({"schedule": [{"set": {"mode": "arq"}}]}, "cannot be changed during a run"),
        ({"schedule": [{"set": {"reverse.link.loss": 1}}]}, "no way back"),
        ({"schedule": [{"set": {"link.loss": 2}}]}, "set.link.loss: Expected a probability"),
        ({"schedule": [{"set": LOSS, "device": "a"}]}, "no devices key"),
        ({"schedule": [{"set": LOSS}] * 10_001}, "limit is 10000"),
        ({"schedule": {"path": "nowhere.csv"}}, "Cannot read the schedule"),
        (
            {"link": {"loss_burst": 2}, "schedule": {"at": 5, "set": {"link.loss": 0.9}}},
            "At 5 s, link.loss_burst:",
        ),
        (UNLIMITED | {"schedule": {"at": 5, "set": LOSS}}, "At 5 s, arq.max_retries: With unlim"),
        (UNLIMITED | {"schedule": {"every": 5, "set": LOSS}}, "would never end"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario(keys)


def test_a_link_that_is_up_only_in_its_contact_windows_is_fine(tmp_path):
    lines = [str(UNLIMITED)[1:-1].replace("}, ", "}\n").replace("'arq', ", "arq\n"), "code: none"]
    lines += [
        "link: {loss: 1}",
        "schedule:",
        "  - {for: 10 min, every: 90 min, set: {link.loss: 0}}",
    ]
    (file := tmp_path / "satellite.yaml").write_text("\n".join(lines))
    checked = check(file)
    assert checked.warnings == []
    assert checked.description.endswith("link.loss at 2 times from 0 s to 600 s, and repeats")
    file.write_text("\n".join([*lines, "  - set:", "      link.delay: 3"]))
    with pytest.raises(InputError, match=r"yaml:9: schedule.1.set.link.delay: '3' needs a unit"):
        check(file)


def test_a_column_of_dates_tells_the_days_apart(from_csv):
    scenario = from_csv("date,time,loss\n2025-03-01,12:00,0.1\n2025-03-02,12:00,0.2\n")
    assert losses(scenario, 86_399, 86_400) == [0.1, 0.2]


def test_dates_beside_link_times_are_never_ignored_in_silence(from_csv):
    scenario = from_csv("date,time,loss\n2025-03-01,0,0.1\n2025-03-02,60,0.2\n")
    assert losses(scenario, 59, 60) == [0.1, 0.2]
    assert "column date is ignored" in scenario.schedule.warnings[0]
    with pytest.raises(InputError, match=r"csv:3.*starts over on a new date"):
        from_csv("date,time (h),loss\n2025-03-01,23,0.1\n2025-03-02,0,0.2\n")


@pytest.mark.parametrize("date", ["Mon", "20250301", "1/3/2025"])
def test_a_date_that_cannot_be_read_is_named(from_csv, date):
    with pytest.raises(InputError, match=f"its date to look like 2025-03-01, not '{date}'"):
        from_csv(f"date,time,loss\n{date},14:00,0.1\n")


def test_a_clock_time_that_may_be_of_either_day_is_refused(from_csv):
    with pytest.raises(InputError, match=r"csv:3.*before the row above, or on the next day"):
        from_csv("time,loss\n18:00,1\n06:00,0\n")


def test_a_unit_may_be_in_fullwidth_brackets(from_csv):
    assert losses(from_csv("time,loss\uff08%\uff09\n0,0.5\n"), 0) == [0.005]

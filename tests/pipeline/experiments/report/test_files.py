import base64
import gc
import warnings
from html.parser import HTMLParser
from itertools import product
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from coding.theory.normal_approximation import frame_error_rate
from pipeline.errors import InputError
from pipeline.experiments.report import legends, marks, references, write_report
from pipeline.experiments.report.page import page
from pipeline.experiments.report.plots import PLOTS, draw, figure
from pipeline.experiments.report.sweep import Sweep
from pipeline.experiments.sweep.measuring import measure
from pipeline.scenario.loading import load_scenario
from tests.pipeline.experiments.report.invented import lines, reading, results, row

AWKWARD = '_<i>$x^$ & "中"'
EFFICIENCY, RESIDUAL = PLOTS[:2]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts, self.addresses = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.addresses += [value for key, value in attrs if key in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def texts_of(svg):
    return [each.text for each in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    schemes = {AWKWARD: {"code": "none"}, "arq": {"mode": "arq", "frame": {"crc": "CRC-32"}}}
    rows = []
    for name, keys in schemes.items():
        for p in (1e-4, 1e-3):
            keys = keys | {"seed": 1, "channel": {"p": p}, "link": {"delay": 0}}
            measured = measure(load_scenario(keys), errors=5, max_frames=10)
            rows.append({"scheme": name, "point": {"channel.p": p}} | measured)
    folder = tmp_path_factory.mktemp("report")
    named = {"name": "</title><script>", "description": "<u>mine</u>\x1b"}
    write_report(results(rows, "log") | named, folder)
    return folder


def test_the_page_holds_every_plot_and_refers_to_nothing_else(folder):
    addresses = Page((folder / "report.html").read_text("utf-8")).addresses
    embedded = {base64.b64decode(a.removeprefix("data:image/svg+xml;base64,")) for a in addresses}
    assert embedded == {path.read_bytes() for path in folder.glob("*.svg")}
    assert len(embedded) == len(PLOTS) == len(list(folder.iterdir())) - 1


def test_names_stay_text(folder):
    parsed = Page((folder / "report.html").read_text("utf-8"))
    assert not {"i", "u", "script"} & set(parsed.tags)
    assert {AWKWARD, "</title><script>", "<u>mine</u>\ufffd"} <= set(parsed.texts)
    assert f"{AWKWARD} (exact)" in texts_of((folder / "efficiency.svg").read_bytes())


def test_a_plot_neither_depends_on_matplotlibs_settings_nor_changes_them():
    sweep = Sweep.of(lines([1, 2], a=[0.9, 0.4], b=[0.5, 0.5]))
    first = draw(EFFICIENCY, sweep)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True}):
        assert draw(EFFICIENCY, sweep) == first
        assert matplotlib.rcParams["font.size"] == 30


def arrows_of(compared):
    (axes,) = figure(RESIDUAL, Sweep.of(compared)).axes
    arrows = (e for e in axes.lines if np.array_equal(e.get_marker(), marks.UPPER_LIMIT["marker"]))
    return [point for line in arrows for point in line.get_xydata().tolist()]


def test_upper_limits_do_not_pile_up():
    rows = [row(scheme, {"x": x}, 0.5) for scheme in "abc" for x in range(6)]
    rows[-1]["metrics"]["residual_frame_error_rate"] = reading(0.1, 0.09, 0.11)
    assert arrows_of(results(rows)) == [[1, 3.7e-4], [3, 3.7e-4], [4, 3.7e-4]]


def test_theory_takes_the_place_of_an_upper_limit_but_in_the_table():
    unseen = reading(None, 0, 3.7e-4, 1e-14, "exact")
    compared = results([row("a", {"x": x}, 0.5, residual=unseen) for x in (1, 2)])
    sweep = Sweep.of(compared)
    (axes,) = figure(RESIDUAL, sweep).axes
    assert arrows_of(compared) == []
    assert [1e-14, 1e-14] in [list(line.get_ydata()) for line in axes.lines]
    assert axes.get_ylim()[0] < 1e-14
    texts = Page(page(compared, sweep, {plot.name: b"" for plot in PLOTS})).texts
    assert {"< 0.00037", "none seen", "exact 1e-14"} <= set(texts)


def test_capacity_is_drawn_only_if_all_schemes_meet_the_same_bsc():
    def capacity(channel):
        rows = [row("a", {"x": 1}, 0.4, channel=channel), row("b", {"x": 1}, 0.3)]
        return references.capacity(Sweep.of(results(rows)).panels[0])

    assert capacity({"type": "bsc", "p": 0.11}) == [(1, pytest.approx(0.5, abs=1e-3))]
    assert capacity({"type": "bsc", "p": 0.2}) == capacity({"type": "script"}) == []


@pytest.fixture
def warnings_are_errors():
    gc.collect()  # A socket in an earlier test's garbage warns whenever it is collected.
    with warnings.catch_warnings(action="error"):
        yield


@pytest.mark.usefixtures("warnings_are_errors")
@pytest.mark.parametrize(
    ("points", "label"),
    [
        ([{}], "a"),
        ([{"x": 5}], "x"),
        ([{"x": 0}, {"x": 1}], "x"),
        ([{"c": "$u"}, {"c": "v"}], "$u"),
        ([{"c": c, "x": x} for c in "uv" for x in (1, 2)], "c = v"),
    ],
)
def test_every_shape_of_sweep_is_drawn(points, label):
    sweep = Sweep.of(results([row(s, point, 0.5) for s in "ab" for point in points], "log"))
    assert label in texts_of(draw(EFFICIENCY, sweep))


def test_a_missing_folder_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.experiments.report.plots.draw", lambda *_: b"")
    with pytest.raises(InputError, match=r"absent.*no such folder"):
        write_report(lines([1], a=[0.5]), tmp_path / "absent")


@pytest.mark.parametrize(("exact", "title"), [(None, "Schemes"), (0.5, "Lines: theory")])
def test_the_legend_speaks_of_theory_only_if_there_is_some(exact, title):
    rows = [row("a", {"channel.burst_length": x}, 0.5, exact=exact) for x in (2, 8)]
    drawn = figure(EFFICIENCY, Sweep.of(results(rows)))
    assert drawn.legends[0].get_title().get_text() == title
    assert drawn.axes[0].get_xlabel() == "Mean burst length in bits"


def test_repair_frames_half_duplex_and_a_load_are_described_only_where_used():
    def said(*rows):
        compared = results(list(rows))
        drawings = {plot.name: b"" for plot in PLOTS}
        return " | ".join(Page(page(compared, Sweep.of(compared), drawings)).texts)

    load = {"source": {"rate": "400/s", "arrivals": "poisson"}}
    blocks = row("a", {}, 0.5, mode="fec", packet_fec={"k": 16, "n": 20}, **load)
    half = row("b", {}, 0.5, link={"bit_rate": "1 Mbit/s", "delay": "0 s", "duplex": "half"})
    news = ["16 data + 4 repair", "recovers frames", "| half |", "400/s, poisson", "in the queue"]
    assert all(each in said(blocks, half) for each in [*news, "first transmission"])
    assert "first transmission" not in said(blocks)
    assert not any(each in said(row("c", {}, 0.5)) for each in [*news, "Duplex", "Load"])


def test_frames_of_nearly_one_size_share_a_normal_approximation():
    rows = []
    for n, db in product((648, 660, 972), (1, 2, 4, 7)):
        fer = frame_error_rate(n, 324, db + 10 * np.log10(324 / n))
        mark = {"normal_approximation": {"n": n, "k": 324, "frame_error_rate": fer}}
        rows.append(row(f"n = {n}", {"channel.ebn0": db}, 0.5, mode="fec") | mark)
    entries = legends.line_entries(RESIDUAL.metric, Sweep.of(results(rows)))
    assert [label for _, label in entries if label.startswith("Best")] == [
        "Best (648, 324) code (normal approximation)",
        "Best (972, 324) code (normal approximation)",
    ]

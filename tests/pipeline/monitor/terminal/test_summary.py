from pipeline.monitor.terminal.live_table import live_table
from pipeline.monitor.terminal.summary import readable_summary


def test_theory_stands_beside_the_measurement_and_approximations_are_marked(summary, drawn):
    lines = drawn(readable_summary(summary))
    assert "undetected 1 5.00e-04 ~6.79e-06 1 0.00100 6.79e-06" in lines
    assert "lost 1,000 0.50000 ~0.50000" in lines
    assert "efficiency 0.25000 (theory, for a long run: 0.26000)" in lines
    assert "output differs from the input in 6 bits" in lines


def test_a_single_estimate_leaves_the_other_figures_unmarked(summary, drawn):
    summary["theory"]["approximate"] = ["transmissions.undetected"]
    lines = drawn(readable_summary(summary))
    assert "undetected 1 5.00e-04 ~6.79e-06 1 0.00100 6.79e-06" in lines
    assert "lost 1,000 0.50000 0.50000" in lines


def test_the_counts_of_a_long_run_fit_80_columns(summary, drawn):
    summary["theory"]["approximate"] = ["words", "transmissions"]
    for unit in ("words", "transmissions"):
        summary[unit].update(sent=9_000_000_000, undetected=4_500_000_000)
    row = "undetected" + " 4,500,000,000 0.50000 ~6.79e-06" * 2
    assert row in drawn(readable_summary(summary))


def test_a_run_with_nothing_sent_and_no_theory(summary, drawn):
    for unit in ("words", "transmissions"):
        summary[unit] = dict.fromkeys(summary[unit], 0)
    summary["theory"] = dict.fromkeys(summary["theory"]) | {"approximate": []}
    summary.update(efficiency=None, latency_s=dict.fromkeys(summary["latency_s"]))
    lines = drawn(readable_summary(summary))
    assert "clean 0 - - 0 - -" in lines
    assert not any(line.startswith(("efficiency", "latency")) for line in lines)


def test_an_unfinished_output_is_never_called_identical(summary, drawn):
    summary["complete"], summary["bits"]["output_wrong"] = False, 0
    lines = drawn(readable_summary(summary))
    assert lines[0] == "greenhouse: stopped before the end (seed 7)"
    assert "identical" not in " ".join(lines)


def test_a_live_link_has_no_end_to_stop_before(summary, drawn):
    summary.update(complete=False, overdue_s=0.0)
    assert drawn(readable_summary(summary))[0] == "greenhouse: stopped (seed 7)"


def test_a_name_stays_text(summary, drawn):
    summary["scenario"]["name"] = "[/red]:smile:\x1b[2J"
    assert drawn(readable_summary(summary))[0].startswith("[/red]:smile:\\x1b[2J: ")


def test_what_only_a_service_has_is_shown_where_there_is_any(summary, drawn):
    labels = ("messages", "message latency", "overflow", "interrupted", "ignored", "restarts")
    assert not any(line.startswith(labels) for line in drawn(readable_summary(summary)))
    summary["messages"].update(overflow=1200, interrupted=1)
    summary["message_latency_s"] = summary["latency_s"]
    summary["transport"] = {"ignored": 4, "restarts": 2}
    assert [line for line in drawn(readable_summary(summary)) if line.startswith(labels)] == [
        "messages 901 offered: 900 delivered (1 wrong), 1 dropped",
        "overflow 1,200, refused 0, waiting 0",
        "message latency p50 10 ms, p99 30 ms, max 50 ms in link time",
        "overflow 1,200 messages turned away at the source",
        "interrupted 1 message on the way when a stage stopped",
        "ignored 4 unusable messages on the link's own topics",
        "restarts 2 restarts after a stage was replaced",
    ]


def test_a_live_link_leads_with_its_messages(summary, drawn):
    summary["messages"].update(overflow=111, refused=2, waiting=20)
    summary["message_wall_latency_s"] = {"p50": 3.0, "p99": 5.0, "max": 5.0}
    summary.update(overdue_s=0.0, held_s=190.0)
    for view in (readable_summary(summary), live_table(summary, None)):
        top = " ".join(drawn(view)).partition("outcome")[0]
        assert "900 delivered (1 wrong), 1 dropped overflow 111, refused 2, waiting 20" in top
        assert "p50 3.00 s, p99 5.00 s, max 5.00 s by the wall clock" in top
        assert "20 messages are held up" in top


def test_with_no_code_there_are_no_words_to_show(summary, drawn):
    summary["scenario"]["code"] = {"type": "none"}
    summary["words"]["undetected"] = 2915
    summary["theory"]["approximate"] = ["words"]
    shown = " ".join(drawn(readable_summary(summary)))
    assert "undetected 1 5.00e-04 6.79e-06 lost" in shown
    assert not any(each in shown for each in ("words", "2,915", "~"))


def test_after_a_change_the_theory_is_that_of_the_current_settings_and_says_so(summary, drawn):
    summary["current"] = {"theory": summary["theory"]}
    summary["theory"] = dict.fromkeys(summary["theory"]) | {"approximate": []}
    summary["changes"] = [{"link_time_s": 1.5, "set": {"channel.p": 0.05, "[/b]": "\x1b"}}]
    lines = drawn(readable_summary(summary))
    assert "outcome transmissions measured theory* words measured theory*" in lines
    assert "lost 1,000 0.50000 ~0.50000" in lines
    assert "efficiency 0.25000 (theory, for the current settings: 0.26000)" in lines
    assert "changes from 1.50 s: channel.p = 0.05, [/b] = \\x1b" in lines


def test_a_code_across_frames_has_one_line_and_its_theory(summary, drawn):
    summary["transmissions"].update(repeats=0, repair=1099)
    summary["frames"]["recovered"] = summary["messages"]["recovered"] = 90
    summary["theory"]["frames"] = {"recovered": 0.1, "dropped": 0.001}
    lines = drawn(readable_summary(summary))
    assert [line for line in lines if "recovered" in line] == [
        "recovered 0.09989 (theory 0.10000)",
        "repair 90 frames recovered, 1,099 repair frames sent",
    ]
    for shown in (summary, summary | {"reverse": summary}):
        live = " ".join(drawn(live_table(shown, None)))
        assert "90 frames recovered, 1,099 repair frames sent" in live
        assert "retransmissions" not in live

from pipeline.display.summary import readable_summary


def test_theory_stands_beside_the_measurement_and_approximations_are_marked(summary, drawn):
    lines = drawn(readable_summary(summary))
    assert "undetected 1 5.00e-04 ~6.79e-06 1 0.00100 6.79e-06" in lines
    assert "lost 1,000 0.50000 ~0.50000" in lines
    assert "efficiency 0.25000 (theory, for a long run: 0.26000)" in lines
    assert "output differs from the input in 6 bits" in lines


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


def test_a_name_stays_text(summary, drawn):
    summary["scenario"]["name"] = "[/red]:smile:\x1b[2J"
    assert drawn(readable_summary(summary))[0].startswith("[/red]:smile:\\x1b[2J: ")

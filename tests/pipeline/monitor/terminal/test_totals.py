from pipeline.monitor.terminal import totals


def test_an_idle_link_logs_nothing_and_overflow_is_news(summary, monkeypatch):
    lines = []
    monkeypatch.setattr(totals.log, "info", lambda event, **fields: lines.append(fields))
    log = totals.TotalsLog()
    for overflow in (0, 0, 0, 3, 3):
        summary["messages"]["overflow"] = overflow
        log.take(summary)
    assert [line.get("overflow") for line in lines] == [None, 3]


def test_repair_is_logged_where_there_is_any_and_recovered_messages_on_a_live_link(summary):
    def counts():
        return {key for key in totals._totals(summary) if "repair" in key or "recovered" in key}

    assert not counts()
    summary["transmissions"]["repair"] = 4
    summary["frames"]["recovered"] = summary["messages"]["recovered"] = 1
    assert counts() == {"repair", "frames_recovered"}
    summary["overdue_s"] = 0.0
    assert counts() == {"repair", "frames_recovered", "messages_recovered"}

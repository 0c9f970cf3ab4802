"""What a restart cuts off, as counted for each device by a sink that joined late."""

from stages.stats.fleet import FleetTally


def restart(tally, **handed):
    """The notes with which a source begins a run, having handed on that much of each device."""
    account = {"intake": "one", "handed": sum(handed.values()), "settled": 0, "overflow": 0}
    devices = [
        {"number": number, "id": name, "handed": count, "taken": count, "overflow": 0}
        for number, (name, count) in enumerate(handed.items())
    ]
    tally.begin()
    tally.add_note({"resume": account})
    tally.add_note({"devices": devices})


def test_a_device_whose_very_first_message_was_cut_off_counts_it():
    tally = FleetTally()
    restart(tally, old=5)
    restart(tally, old=7, new=1)
    cut_off = {name: it["messages"]["interrupted"] for name, it in tally.worst_first().items()}
    assert cut_off == {"old": 2, "new": 1}

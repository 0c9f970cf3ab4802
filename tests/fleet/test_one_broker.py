"""The devices and the link share a broker, which restarts."""

import pytest

import noisylink
from tests.processes import wait_for
from tests.start.peers import PATIENCE_S, publisher


@pytest.mark.parametrize(("stores", "missed"), [(True, "at QoS 0"), (False, "at any QoS")])
def test_the_log_says_what_the_source_may_have_missed(
    start_mosquitto, tmp_path, capsys, stores, missed
):
    broker = start_mosquitto(*["persistence true", f"persistence_location {tmp_path}/"] * stores)
    log = []

    def send_a_round():
        with publisher(broker.url) as publish:
            for number in range(50):
                publish(1, qos=1, topic=f"sensors/near-{number}")

    def has_warned():
        log.append(capsys.readouterr().err)
        return f"published meanwhile {missed}" in "".join(log)

    with noisylink.start("fleet", {"channel.p": 0}, broker=broker.url) as link:
        send_a_round()
        link.drain(PATIENCE_S)
        broker.process.terminate()
        broker.process.wait()
        broker.start()
        if stores:  # The source need not be back for these.
            send_a_round()
        wait_for(has_warned, "the warning")
        link.drain(PATIENCE_S)
    delivered = [each["messages"]["delivered"] for each in link.summary()["devices"].values()]
    assert delivered == [1 + stores] * 50

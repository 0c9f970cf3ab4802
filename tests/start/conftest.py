import os
import threading

import psutil
import pytest

from tests.start.peers import udp_socket


@pytest.fixture
def client():
    with udp_socket() as made:
        yield made


@pytest.fixture
def server():
    with udp_socket() as made:
        yield made


@pytest.fixture
def leftovers():
    """Call it for the threads, processes and open files that have come since the test began."""

    def held():
        process = psutil.Process()
        files = process.num_fds() if os.name == "posix" else 0
        return {*threading.enumerate(), *process.children(), *range(files)}

    before = held()
    return lambda: held() - before

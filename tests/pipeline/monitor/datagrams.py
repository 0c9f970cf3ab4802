import socket
from contextlib import contextmanager


@contextmanager
def one_datagram_and_three_replies(near, far):
    with socket.socket(type=socket.SOCK_DGRAM) as client, socket.socket(type=client.type) as server:
        server.bind(("127.0.0.1", far))
        server.settimeout(60)
        client.sendto(b"?", ("127.0.0.1", near))
        _, asker = server.recvfrom(1)
        for _ in range(3):
            server.sendto(b"!", asker)
        yield

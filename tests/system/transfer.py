"""A TCP transfer between two namespaces."""

import hashlib
import random
import socket
from concurrent.futures import ThreadPoolExecutor

IP_MTU, IPV6_MTU = 14, 24
BLOCK = random.Random(1).randbytes(1_000_000)


def transfer(client, server, address, megabytes):
    """Sends data over TCP, asserts that it arrives intact, and returns the sender's path MTU."""
    ipv6 = ":" in address
    family = socket.AF_INET6 if ipv6 else socket.AF_INET
    with server.socket(family) as listener, client.socket(
        family
    ) as sender, ThreadPoolExecutor() as pool:
        listener.bind((address, 0))
        listener.listen()
        for each in (listener, sender):
            each.settimeout(30)
        sender.connect(listener.getsockname())

        def receive():
            digest = hashlib.sha1()
            with listener.accept()[0] as connection:
                connection.settimeout(30)
                while block := connection.recv(1 << 20):
                    digest.update(block)
            return digest.digest()

        received = pool.submit(receive)
        sent = hashlib.sha1()
        for _ in range(megabytes):
            sender.sendall(BLOCK)
            sent.update(BLOCK)
        sender.shutdown(socket.SHUT_WR)
        assert received.result() == sent.digest()
        return sender.getsockopt(
            *((socket.IPPROTO_IPV6, IPV6_MTU) if ipv6 else (socket.IPPROTO_IP, IP_MTU))
        )

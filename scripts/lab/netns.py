"""Network namespaces, joined by veth pairs."""

import ctypes
import json
import os
import socket
import subprocess
from contextlib import contextmanager
from typing import Any, Iterator

CLONE_NEWNET = 0x40000000
libc = ctypes.CDLL(None, use_errno=True)


def enter(descriptor: int) -> None:
    if libc.setns(descriptor, CLONE_NEWNET) != 0:
        raise OSError(ctypes.get_errno(), "cannot enter a network namespace")


class Namespace:
    """A network namespace, which is deleted at the end of its `with` block.

    The constructor creates the namespace, and raises PermissionError if it cannot.
    """

    def __init__(self, role: str) -> None:
        self.name = f"segue-{os.getpid()}-{role}"
        made = subprocess.run(["ip", "netns", "add", self.name], capture_output=True, text=True)
        if made.returncode != 0:
            raise PermissionError(f"cannot make a network namespace: {made.stderr.strip()}")
        self.prefix = ["ip", "netns", "exec", self.name]
        self.ip("link set lo up")
        self.sysctl("ipv6/conf/default/accept_dad", 0)

    def __enter__(self) -> "Namespace":
        return self

    def __exit__(self, *_: object) -> None:
        subprocess.run(["ip", "netns", "delete", self.name], check=True)

    def run(self, *command: str) -> str:
        done = subprocess.run(
            [*self.prefix, *command], check=True, stdout=subprocess.PIPE, text=True
        )
        return done.stdout

    def ip(self, *commands: str) -> None:
        for command in commands:
            subprocess.run(["ip", "-n", self.name, *command.split()], check=True)

    def sysctl(self, key: str, value: int) -> None:
        self.run("sh", "-c", f"echo {value} > /proc/sys/net/{key}")

    def join(
        self, near: str, other: "Namespace", far: str, mtu: int = 1500, offloads: bool = False
    ) -> None:
        """Creates a veth pair, with the end `near` here and the end `far` in `other`.

        Unless `offloads` is set, TX offload is turned off, so frames carry complete checksums.
        """
        self.ip(f"link add {near} mtu {mtu} type veth peer name {far} mtu {mtu} netns {other.name}")
        for namespace, device in ((self, near), (other, far)):
            if not offloads:
                namespace.run("ethtool", "-K", device, "tx", "off")
            namespace.ip(f"link set {device} up")

    def json(self, command: str) -> Any:
        return json.loads(self.run("ip", "-json", *command.split()))

    def ping(self, address: str, *options: str) -> str:
        """Returns the output of ping, whether or not a reply came."""
        command = [*self.prefix, "ping", "-n", "-c", "1", "-W", "5", *options, address]
        return subprocess.run(
            command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
        ).stdout

    def reaches(self, address: str, *options: str) -> bool:
        return " 0% packet loss" in self.ping(address, *options)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Moves the calling thread into the namespace for the length of a `with` block."""
        with open("/proc/thread-self/ns/net") as home, open(f"/run/netns/{self.name}") as there:
            enter(there.fileno())
            try:
                yield
            finally:
                enter(home.fileno())

    def socket(self, *arguments: Any) -> socket.socket:
        with self.entered():
            return socket.socket(*arguments)

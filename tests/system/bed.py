"""The test bed: the example headend on memif ports, with configuration and packet builders."""

import json
import os
import subprocess
from collections import Counter
from pathlib import Path

from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether

from lab.example import ACCESS_MAC, example
from lab.memif import Cable
from lab.process import Announcer, Headend, free_port
from lab.wait import until

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SEGUE_BUILD", ROOT / "build"))
SEGUE = BUILD / "segue"

ENDPOINT = "2001:db8::1"
GOLD = "2001:db8:100::1"
SILVER = "2001:db8:200::1"
EF, AF11 = 46, 10


def segue(*words, **options):
    return subprocess.run([SEGUE, *words], capture_output=True, text=True, timeout=60, **options)


def policy(color, path, more="", endpoint=ENDPOINT):
    return (
        f'\n[[policy]]\ncolor = {color}\nendpoint = "{endpoint}"\n{more}\n'
        f"[[policy.candidate-path]]\n{path}\n"
    )


def lists(*weighted):
    """Returns a `segment-lists` key. Each argument is a tuple of a weight followed by SIDs."""
    entries = (
        f"{{weight = {weight}, segments = {json.dumps(sids)}}}" for weight, *sids in weighted
    )
    return f"segment-lists = [{', '.join(entries)}]"


def route(prefix, color):
    return f'\n[[route]]\nprefix = "{prefix}"\nvia = "{ENDPOINT}"\ncolor = {color}\n'


def neighbor(port, address, mac):
    return f'\n[[neighbor]]\nport = "{port}"\naddress = "{address}"\nmac = "{mac}"\n'


ACCESS_HOSTS = "".join(
    neighbor("access", address, "02:00:00:00:0a:02")
    for address in ("198.51.100.2", "2001:db8:a::2")
)


def table(kind, **keys):
    """Returns a TOML `[[kind]]` table. Underscores in the keys become dashes."""
    lines = (f"{key.replace('_', '-')} = {json.dumps(value)}\n" for key, value in keys.items())
    return f"\n[[{kind}]]\n" + "".join(lines)


def bgp_peer(number, **keys):
    return table("bgp.peer", address=f"127.0.0.{number}", asn=65000, passive=True, **keys)


def frame(ip):
    return bytes(Ether(src="02:00:00:00:0a:02", dst=ACCESS_MAC) / ip)


def udp4(dscp=0, dst="203.0.113.7", **fields):
    return IP(src="198.51.100.2", dst=dst, tos=dscp << 2, **fields) / UDP(sport=40000, dport=40001)


def udp6(dscp=0, dst="2001:db8:ce::7", **fields):
    ip = IPv6(src="2001:db8:a::2", dst=dst, tc=dscp << 2, **fields)
    return ip / UDP(sport=40000, dport=40001)


def segments(output):
    """Returns the SIDs in a frame's SRH, first segment first."""
    return Ether(output)[IPv6ExtHdrSegmentRouting].addresses[::-1]


def flows(ip, count):
    """Returns `count` frames that differ only in UDP source port. Checksums are not updated."""
    first = frame(ip)
    return [first[:-8] + port.to_bytes(2, "big") + first[-6:] for port in range(count)]


def first_sid(output):
    packet = Ether(output)
    return packet[IPv6].dst if IPv6ExtHdrSegmentRouting in packet else "native"


class Bed:
    """Runs one test's processes in `folder`. They are stopped when `stack` is closed."""

    def __init__(self, stack, folder):
        self.stack = stack
        self.folder = folder
        self.bgp_port = free_port()

    def example(self, name):
        return example(name, self.folder, self.bgp_port)

    def write(self, name, text):
        """Writes a file in the test's folder, and returns its path.

        A headend.toml without a [dataplane] table gets adaptive idling, to save CPU time.
        """
        if name == "headend.toml" and "[dataplane]" not in text:
            text += '\n[dataplane]\nidle = "adaptive"\n'
        (self.folder / name).write_text(text)
        return self.folder / name

    def start(self, more="", edit=lambda text: text, program=SEGUE, prefix=()):
        """Starts the example headend, with `edit` applied to its file and `more` appended."""
        file = self.write("headend.toml", edit(self.example("headend.toml")) + more)
        self.headend = self.stack.enter_context(Headend(program, file, prefix))
        self.plug_in()
        return self.headend

    def run(self, name, namespace, text, source="2001:db8:ffff::1", router_id="192.0.2.1"):
        """Starts a headend that is configured by `text` instead of the example file.

        This method supplies the [node] table, and a [dataplane] table with adaptive idling.
        """
        folder = self.folder / name
        folder.mkdir()
        file = self.write(
            f"{name}/headend.toml",
            f'[node]\nrouter-id = "{router_id}"\nasn = 65000\nsource-address = "{source}"\n'
            f'run-dir = "{folder}/run"\n[dataplane]\nidle = "adaptive"\n{text}',
        )
        return self.stack.enter_context(Headend(SEGUE, file, namespace.prefix if namespace else ()))

    def plug_in(self):
        self.access = self.stack.enter_context(Cable(self.folder / "access.sock"))
        self.core = self.stack.enter_context(Cable(self.folder / "core.sock"))

    def speaker_file(self, number, **peer):
        """Returns a file for `segue announce` or `segue collect` to peer from 127.0.0.`number`."""
        return f'[node]\nrouter-id = "192.0.2.{100 + number}"\nasn = 65000\n' + table(
            "bgp.peer",
            **{"address": "127.0.0.1", "port": self.bgp_port, "asn": 65000, **peer},
            local_address=f"127.0.0.{number}",
        )

    def announce(self, text=None, prefix=(), name="controller"):
        file = self.write(f"{name}.toml", text or self.example("controller.toml"))
        return self.stack.enter_context(Announcer(SEGUE, file, prefix))

    def forward(self, frames):
        """Sends frames to the access port, and returns the core port's output. None may be lost."""
        outputs = []
        for start in range(0, len(frames), 512):
            batch = frames[start : start + 512]
            for each in batch:
                self.access.send(each)
            outputs += self.core.take(len(batch))
        return outputs

    def exchange(self, *frames):
        """Sends each frame to the port that has its destination MAC, and returns the results.

        The list holds the frames that left the access port, then the frames that left the core
        port, and then the reason for each drop.
        """

        def drops():
            return Counter(self.headend.show("counters")["drops"])

        before = drops()
        for each in map(bytes, frames):
            (self.core if each[4] == 0x0F else self.access).send(each)
        # Send marker frames to an unknown MAC, one at a time. Once the worker has dropped all
        # three, it has finished with the frames above.
        for count, cable in enumerate((self.core, self.access, self.core), 1):
            cable.send(b"\x04" * 60)
            until(lambda: (drops() - before)["other_mac"] == count, "the marker to be dropped")
        reasons = [each for each in (drops() - before).elements() if each != "other_mac"]
        return [*self.access.receive(), *self.core.receive(), *reasons]

    def events(self):
        return self.headend.show("counters")["events"]

    def path(self, ip):
        """Sends a packet. Returns its first SID, "native" if it has no SRH, or its drop reason."""
        before = self.headend.show("counters")["drops"]
        self.access.send(ip if isinstance(ip, bytes) else frame(ip))

        def outcome():
            for output in self.core.receive():
                return first_sid(output)
            drops = self.headend.show("counters")["drops"]
            return next((reason for reason in drops if drops[reason] != before[reason]), None)

        return until(outcome, "the packet to be sent or dropped")

    def await_path(self, ip, expected):
        until(lambda: self.path(ip) == expected, f"packets to take {expected}")

"""Reads a workload that segue-workload writes, and checks a forwarder's output against it."""

import ipaddress
import json
import os
import struct
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness.machine import BUILD

SOURCE = "2001:db8:ffff::1"
PORT_MAC = "02:00:00:00:0a:01"
NEIGHBOR = "2001:db8:f::2"
NEIGHBOR_MAC = "02:00:00:00:0f:02"
LINK = bytes.fromhex((NEIGHBOR_MAC + PORT_MAC + "86dd").replace(":", ""))

PolicyKey = tuple[str, int]


@dataclass
class SegmentList:
    weight: int
    sids: list[str]


def packed(address: str) -> bytes:
    return ipaddress.ip_address(address).packed


def bare_frame(destination: str) -> bytes:
    """Returns a frame for the headend's port that holds only an IPv6 header."""
    start = bytes.fromhex(PORT_MAC.replace(":", "") + "020000000a0286dd6000000000003b40")
    return start + packed("2001:db8:a::2") + packed(destination)


def network_config(run_dir: Path, device: str, cpu: int) -> str:
    """Returns the configuration of a headend with the workloads' underlay, on one DPDK device."""
    return f"""
        [node]
        router-id = "192.0.2.1"
        asn = 65000
        source-address = "{SOURCE}"
        run-dir = "{run_dir}"
        [dataplane]
        workers = [{cpu}]
        [host]
        taps = false
        [[port]]
        name = "core"
        device = "{device}"
        mac = "{PORT_MAC}"
        mtu = 1600
        [[neighbor]]
        port = "core"
        address = "{NEIGHBOR}"
        mac = "{NEIGHBOR_MAC}"
        [[route]]
        prefix = "2001:db8::/32"
        via = "{NEIGHBOR}"
        """


class Workload:
    def __init__(self, name: str, folder: Path) -> None:
        subprocess.run([BUILD / "perf/segue-workload", "packets", name, folder], check=True)
        self.name = name
        self.frames_file = folder / "frames.bin"
        self.lists: dict[PolicyKey, list[SegmentList]] = {}
        self.parents: dict[PolicyKey, list[int]] = {}
        self.routes: dict[str, PolicyKey] = {}
        self.end_sid: str | None = None
        for line in (folder / "tables.txt").read_text().splitlines():
            kind, endpoint, color, *rest = line.split()
            key = (endpoint, int(color))
            if kind == "route":
                self.routes[rest[0]] = key
            elif kind == "end":
                self.end_sid = endpoint
            elif kind == "per-flow":
                self.parents[key] = [int(each) for each in rest]
            else:
                parts = (each.split(",") for each in rest)
                self.lists[key] = [SegmentList(int(weight), sids) for weight, *sids in parts]
        self.is_ipv6 = ":" in next(iter(self.routes))

    def frames(self, count: int) -> list[bytes]:
        with self.frames_file.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            size = file.read(1)[0]
            file.seek(0)
            return [file.read(size // 64 * 64 + 64)[:size] for _ in range(count)]

    def segue_tables(self) -> str:
        def policy(key: PolicyKey, path: str) -> str:
            return (
                f'[[policy]]\nendpoint = "{key[0]}"\ncolor = {key[1]}\n'
                f"[[policy.candidate-path]]\n{path}\n"
            )

        text = []
        for key, lists in self.lists.items():
            each = (f"{{weight = {x.weight}, segments = {json.dumps(x.sids)}}}" for x in lists)
            text.append(policy(key, f"segment-lists = [{', '.join(each)}]"))
        for key, colors in self.parents.items():
            each = (
                f"{{color = {color}, forwarding-class = {i}}}" for i, color in enumerate(colors)
            )
            text.append(policy(key, f"constituents = [{', '.join(each)}]"))
        for prefix, (endpoint, color) in self.routes.items():
            text.append(f'[[route]]\nprefix = "{prefix}"\nvia = "{endpoint}"\ncolor = {color}\n')
        if self.end_sid:
            text.append(f'[[local-sid]]\nsid = "{self.end_sid}"\nbehavior = "End"\n')
        return "".join(text)

    def constituent(self, key: PolicyKey, forwarding_class: int) -> PolicyKey:
        return (key[0], self.parents[key][forwarding_class]) if key in self.parents else key

    def traffic_class(self, ip: bytes) -> int:
        return int.from_bytes(ip[:2], "big") >> 4 & 0xFF if self.is_ipv6 else ip[1]

    def lists_for(self, ip: bytes) -> list[SegmentList]:
        address = ipaddress.ip_address(ip[24:40] if self.is_ipv6 else ip[16:20])
        covers = (
            str(ipaddress.ip_network((address, length), strict=False))
            for length in range(48 if self.is_ipv6 else 32, 0, -1)
        )
        key = next(self.routes[cover] for cover in covers if cover in self.routes)
        return self.lists[self.constituent(key, self.traffic_class(ip) >> 5)]

    def forwarded(self, ip: bytes) -> bytes:
        """Returns the packet with its TTL or hop limit decremented."""
        packet = bytearray(ip)
        packet[7 if self.is_ipv6 else 8] -= 1
        if not self.is_ipv6:
            packet[10:12] = bytes(2)
            packet[10:12] = (-sum(struct.unpack("!10H", packet[:20])) % 0xFFFF).to_bytes(2, "big")
        return bytes(packet)

    def headers(self, sids: list[str], first_word: bytes, inner_size: int) -> bytes:
        last = len(sids) - 1
        srh = bytes([41 if self.is_ipv6 else 4, 2 * len(sids), 4, last, last, 0, 0, 0])
        srh += b"".join(packed(sid) for sid in reversed(sids))
        outer = first_word + struct.pack("!HBB", len(srh) + inner_size, 43, 64)
        return LINK + outer + packed(SOURCE) + packed(sids[0]) + srh

    def check_transit(self, outputs: list[bytes]) -> None:
        """Raises unless each output is one of the first frames, advanced to its second SID."""

        def after_end(ip: bytes) -> bytes:
            return ip[:7] + b"\x3f" + ip[8:24] + ip[64:80] + ip[40:43] + b"\x01" + ip[44:]

        expected = {LINK + after_end(frame[14:]) for frame in self.frames(len(outputs))}
        for output in outputs:
            if output not in expected:
                raise ValueError(f"this is not the End output of any frame sent: {output.hex()}")

    def check(self, outputs: list[bytes], strict: bool) -> None:
        """Raises unless the outputs are the first frames, each encapsulated for its policy.

        Everything but the flow label is compared. Without `strict`, the outer traffic class is
        ignored too, the outer hop limit may be one less, and the inner one may be unchanged.
        """
        if self.end_sid:
            return self.check_transit(outputs)
        inputs = {}
        for frame in self.frames(len(outputs)):
            inputs[self.forwarded(frame[14:])] = frame[14:]
            if not strict:
                inputs[frame[14:]] = frame[14:]
        heaviest = 0
        for output in outputs:
            if not strict and output[21] == 63:
                output = output[:21] + b"\x40" + output[22:]
            ip = inputs.get(output[110:])
            if ip is None:
                raise ValueError(f"this frame holds no packet that was sent: {output.hex()}")
            word = int.from_bytes(output[14:18], "big") & (0xFFFFF if strict else 0xFFFFFFF)
            word |= 6 << 28 | (self.traffic_class(ip) << 20 if strict else 0)
            lists = self.lists_for(ip)
            allowed = [self.headers(each.sids, word.to_bytes(4, "big"), len(ip)) for each in lists]
            if output[:110] not in allowed:
                raise ValueError(f"wrong headers: {output.hex()}, expected {allowed[0].hex()}")
            heaviest += output[:110] == allowed[-1]
        share = lists[-1].weight / sum(each.weight for each in lists)
        if abs(heaviest / len(outputs) - share) > 0.05:
            raise ValueError(
                f"{heaviest} of {len(outputs)} frames took the list with share {share}"
            )

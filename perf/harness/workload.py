"""Reads a workload that segue-workload writes, and configures Segue for it."""

import ipaddress
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness.machine import BUILD

SOURCE = "2001:db8:ffff::1"
PORT_MAC = "02:00:00:00:0a:01"
NEIGHBOR = "2001:db8:f::2"
NEIGHBOR_MAC = "02:00:00:00:0f:02"
SECOND_NEIGHBOR = "2001:db8:f::3"
SECOND_NEIGHBOR_MAC = "02:00:00:00:0f:03"
CORE_PREFIXES = ("2001:db8::/32", "fc00::/32")

PolicyKey = tuple[str, int]


@dataclass
class SegmentList:
    weight: int
    sids: list[str]


@dataclass
class Route:
    endpoint: str
    color: int
    vrf: int = 0
    service_sid: str | None = None


@dataclass
class LocalSid:
    prefix: str
    vrf: int
    behavior: str


@dataclass
class Customer:
    address: str
    vlan: int
    mac: str


def packed(address: str) -> bytes:
    return ipaddress.ip_address(address).packed


def bare_frame(destination: str) -> bytes:
    """Returns a frame for the headend's port that holds only an IPv6 header."""
    start = bytes.fromhex(PORT_MAC.replace(":", "") + "020000000a0286dd6000000000003b40")
    return start + packed("2001:db8:a::2") + packed(destination)


def port_config(run_dir: Path, device: str, cpu: int, has_tap: bool = False) -> str:
    """Returns the start of a configuration. It ends within the table of its one port, `core`."""
    return f"""
        [node]
        router-id = "192.0.2.1"
        asn = 65000
        source-address = "{SOURCE}"
        run-dir = "{run_dir}"
        [dataplane]
        workers = [{cpu}]
        [host]
        taps = {json.dumps(has_tap)}
        [[port]]
        name = "core"
        device = "{device}"
        mac = "{PORT_MAC}"
        mtu = 1600
        """


def neighbor_config(port: str, address: str, mac: str) -> str:
    return f'[[neighbor]]\nport = "{port}"\naddress = "{address}"\nmac = "{mac}"\n'


def network_config(run_dir: Path, device: str, cpu: int) -> str:
    """Returns the configuration of a headend with the workloads' underlay, on one DPDK device."""
    return (
        port_config(run_dir, device, cpu)
        + neighbor_config("core", NEIGHBOR, NEIGHBOR_MAC)
        + f'[[route]]\nprefix = "{CORE_PREFIXES[0]}"\nvia = "{NEIGHBOR}"\n'
    )


class Workload:
    def __init__(self, name: str, folder: Path) -> None:
        subprocess.run([BUILD / "perf/segue-workload", "packets", name, folder], check=True)
        self.name = name
        self.frames_file = folder / "frames.bin"
        self.lists: dict[PolicyKey, list[SegmentList]] = {}
        self.parents: dict[PolicyKey, list[int]] = {}
        self.routes: dict[str, Route] = {}  # A prefix is in only one VRF.
        self.local_sids: list[LocalSid] = []
        self.customers: dict[int, Customer] = {}  # By VRF.
        for line in (folder / "tables.txt").read_text().splitlines():
            kind, word, number, *rest = line.split()
            self.read_line(kind, word, int(number), rest)
        self.is_ipv6 = ":" in next(iter(self.routes))

    def read_line(self, kind: str, word: str, number: int, rest: list[str]) -> None:
        if kind == "route":
            if rest[0] not in CORE_PREFIXES:
                self.routes[rest[0]] = Route(word, number, int(rest[1]), *rest[2:])
        elif kind == "sid":
            self.local_sids.append(LocalSid(word, number, rest[0]))
        elif kind == "customer":
            self.customers[number] = Customer(word, int(rest[0]), rest[1])
        elif kind == "encapsulation":
            self.encapsulation, self.compresses = word, bool(number)
        elif kind == "per-flow":
            self.parents[word, number] = [int(each) for each in rest]
        else:
            parts = (each.split(",") for each in rest)
            self.lists[word, number] = [SegmentList(int(weight), sids) for weight, *sids in parts]

    @property
    def is_transit(self) -> bool:
        return self.name == "end"

    @property
    def is_egress(self) -> bool:
        return self.name.startswith("edge-egress")

    def frames(self, count: int) -> list[bytes]:
        with self.frames_file.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            size = file.read(1)[0]
            file.seek(0)
            return [file.read((size + 63) // 64 * 64)[:size] for _ in range(count)]

    def constituent(self, route: Route, forwarding_class: int) -> PolicyKey:
        key = (route.endpoint, route.color)
        return (route.endpoint, self.parents[key][forwarding_class]) if key in self.parents else key

    def segue_network(self, run_dir: Path, device: str, cpu: int) -> str:
        """An edge has a TAP on its core, because only Linux can give it an ECMP route."""
        if not self.customers:
            return network_config(run_dir, device, cpu)
        text = port_config(run_dir, device, cpu, has_tap=True)
        for vrf, customer in self.customers.items():
            text += f'[[port.vlan]]\nid = {customer.vlan}\nvrf = "v{vrf}"\ntap = false\n'
        text += neighbor_config("core", NEIGHBOR, NEIGHBOR_MAC)
        text += neighbor_config("core", SECOND_NEIGHBOR, SECOND_NEIGHBOR_MAC)
        for vrf, customer in self.customers.items():
            text += f'[[vrf]]\nname = "v{vrf}"\n'
            text += neighbor_config(f"core.{customer.vlan}", customer.address, customer.mac)
        text += f'[srv6]\nencapsulation = "{self.encapsulation}"\n'
        return text + f"compress = {json.dumps(self.compresses)}\n"

    def segue_tables(self) -> str:
        def policy(key: PolicyKey, path: str) -> str:
            return (
                f'[[policy]]\nendpoint = "{key[0]}"\ncolor = {key[1]}\n'
                f"[[policy.candidate-path]]\n{path}\n"
            )

        def segments(sids: list[str]) -> str:
            usid = '{{sid = "{}", behavior = 43, structure = "32/16/0/80"}}'
            return ", ".join((usid if self.compresses else '"{}"').format(sid) for sid in sids)

        text = []
        for key, lists in self.lists.items():
            each = (f"{{weight = {x.weight}, segments = [{segments(x.sids)}]}}" for x in lists)
            text.append(policy(key, f"segment-lists = [{', '.join(each)}]"))
        for key, colors in self.parents.items():
            each = (
                f"{{color = {color}, forwarding-class = {i}}}" for i, color in enumerate(colors)
            )
            text.append(policy(key, f"constituents = [{', '.join(each)}]"))
        for prefix, route in self.routes.items():
            text.append(f'[[route]]\nprefix = "{prefix}"\nvia = "{route.endpoint}"\n')
            text.append(f"color = {route.color}\n" if route.color else "")
            text.append(f'vrf = "v{route.vrf}"\n' if route.vrf else "")
            if route.service_sid:
                text.append(f'sid = "{route.service_sid}"\n')
                text.append('structure = "32/16/16/0"\n' if self.compresses else "")
        for sid in self.local_sids:
            text.append(f'[[local-sid]]\nsid = "{sid.prefix}"\nbehavior = "{sid.behavior}"\n')
            if sid.vrf:
                text.append(f'vrf = "v{sid.vrf}"\n')
            elif self.compresses:
                text.append('flavors = ["next-csid"]\n')
        return "".join(text)

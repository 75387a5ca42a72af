"""Configures a VPP that the user has built to do the same work, in the fastest known way."""

import grp
import os
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import Iterator

from harness import expected, machine
from harness import workload as net
from harness.contender import Contender

from lab.process import Process
from lab.wait import until

HEAP_MEBIBYTES = 2560
IO_NODE = re.compile(r"memif-input|memif\d+/\d+-(output|tx)")


class Vpp(Contender):
    name = "vpp"
    program: Path

    def startup(self) -> str:
        pages = "2M" if machine.free_huge_mebibytes() >= HEAP_MEBIBYTES + 128 else "4K"
        return f"""
            unix {{ nodaemon runtime-dir {self.folder} cli-listen {self.folder}/cli.sock
                    cli-no-pager cli-no-banner gid {grp.getgrgid(os.getgid()).gr_name} }}
            api-segment {{ prefix {self.folder.parent.name}-{self.mode} }}
            cpu {{ main-core {machine.FORWARDING_CPU} }}
            memory {{ main-heap-size {HEAP_MEBIBYTES}M main-heap-page-size {pages} }}
            buffers {{ page-size {pages} }}
            statseg {{ size 1G socket-name {self.folder}/stats.sock }}
            ip6 {{ hash-buckets 1048576 heap-size 512M }}
            plugins {{ plugin default {{ disable }} plugin memif_plugin.so {{ enable }} }}
            """

    def interfaces(self) -> Iterator[str]:
        role = "master" if self.mode == "copy" else f"slave ring-size {1 << self.log2_ring_size}"
        yield f"create memif socket id 1 filename {self.socket}"
        yield f"create interface memif id 0 socket-id 1 hw-addr {net.PORT_MAC} {role}"
        yield "set interface ip address memif1/0 198.51.100.1/24"
        yield "set interface ip address memif1/0 2001:db8:f::1/64"
        yield "set interface ip address memif1/0 2001:db8:a::1/64"
        yield "ip6 nd memif1/0 ra-suppress"
        yield f"set ip neighbor memif1/0 {net.NEIGHBOR} {net.NEIGHBOR_MAC} static"
        yield f"set ip neighbor memif1/0 {net.SECOND_NEIGHBOR} {net.SECOND_NEIGHBOR_MAC} static"
        yield f"set sr encaps source addr {net.SOURCE}"
        for vrf, customer in self.workload.customers.items():
            link = f"memif1/0.{customer.vlan}"
            yield f"ip table add {vrf}"
            yield f"create sub-interfaces memif1/0 {customer.vlan}"
            yield f"set interface ip table {link} {vrf}"
            yield f"set interface ip address {link} 198.51.100.1/24"
            yield f"set ip neighbor {link} {customer.address} {customer.mac} static"

    def classifier(self) -> Iterator[str]:
        """VPP has no per-flow policy, so a classifier picks a routing table for each class."""
        version = "ip6" if self.workload.is_ipv6 else "ip4"

        def class_bits(value: int) -> str:
            return "00" * 14 + f"{value << (9 if self.workload.is_ipv6 else 5):04x}"

        yield f"classify table mask hex {class_bits(7)} buckets 16"
        for each in range(1, 8):
            yield f"{version.removesuffix('4')} table add {each}"
            yield (
                f"classify session table-index 0 match hex {class_bits(each)} "
                f"action set-{version}-fib-id {each}"
            )
        yield f"set interface input acl intfc memif1/0 {version}-table 0"

    def tables(self) -> Iterator[str]:
        workload = self.workload
        if workload.is_transit:
            [[only]] = workload.lists.values()
            yield f"ip route add {only.sids[1]}/128 via {net.NEIGHBOR} memif1/0"
            yield f"sr localsid address {only.sids[0]} behavior end"
        elif workload.is_egress:
            for sid in workload.local_sids:
                yield f"sr localsid address {sid.prefix.split('/')[0]} behavior end.dt4 {sid.vrf}"
            for prefix, route in workload.routes.items():
                link = f"memif1/0.{workload.customers[route.vrf].vlan}"
                yield f"ip route add {prefix} table {route.vrf} via {route.endpoint} {link}"
        else:
            yield from self.steering()

    def steering(self) -> Iterator[str]:
        """VPP has no service SIDs, so each policy is repeated for each one, as its last segment."""
        workload = self.workload
        neighbors = [net.NEIGHBOR, net.SECOND_NEIGHBOR] if workload.customers else [net.NEIGHBOR]
        paths = " ".join(f"via {each} memif1/0" for each in neighbors)
        for lists in workload.lists.values():
            yield from (f"ip route add {each.sids[0]}/128 {paths}" for each in lists)
        if workload.parents:
            yield from self.classifier()
        bsids: dict[tuple[net.PolicyKey, str | None], str] = {}
        for table in range(8 if workload.parents else 1):
            for prefix, route in workload.routes.items():
                key = (workload.constituent(route, table), route.service_sid)
                if key not in bsids:
                    bsids[key] = f"2001:db8:b::{len(bsids) + 1:x}"
                    yield from self.policy(bsids[key], *key)
                yield f"sr steer l3 {prefix} via bsid {bsids[key]} fib-table {route.vrf or table}"

    def policy(self, bsid: str, key: net.PolicyKey, service_sid: str | None) -> Iterator[str]:
        for i, each in enumerate(self.workload.lists[key]):
            sids = each.sids + ([service_sid] if service_sid else [])
            segments = " ".join(f"next {sid}" for sid in sids) + f" weight {each.weight}"
            yield (
                f"sr policy mod bsid {bsid} add sl {segments}"
                if i
                else f"sr policy add bsid {bsid} {segments} encap"
            )

    def cli(self, command: str) -> str:
        vppctl: list[str | Path] = [
            self.program.with_name("vppctl"),
            "-s",
            self.folder / "cli.sock",
        ]
        return subprocess.run(
            [*vppctl, command], stdin=subprocess.DEVNULL, capture_output=True, text=True, check=True
        ).stdout

    def launch(self, stack: ExitStack) -> int:
        (self.folder / "startup.conf").write_text(self.startup())
        process = stack.enter_context(
            Process([self.program, "-c", self.folder / "startup.conf"], self.folder / "vpp.log")
        )
        until(lambda: process.check_alive() or (self.folder / "cli.sock").exists(), "VPP to start")
        links = ["memif1/0", *(f"memif1/0.{x.vlan}" for x in self.workload.customers.values())]
        up = [f"set interface state {link} up" for link in links]
        (self.folder / "setup").write_text("\n".join([*self.interfaces(), *self.tables(), *up, ""]))
        self.cli(f"exec {self.folder / 'setup'}")
        return int(process.child.pid)

    def check(self, outputs: list[bytes]) -> None:
        expected.check(self.workload, outputs, strict=False)

    def measure(self, seconds: float) -> dict[str, float]:
        """Adds VPP's own TSC ticks per packet, for its I/O nodes and for all its other nodes."""
        with self.turn():
            self.cli("clear runtime")
            result = self.generator.run(seconds)
            rows = [line.split() for line in self.cli("show runtime").splitlines()]
        ticks = {"engine_ticks": 0.0, "io_ticks": 0.0}
        for row in rows:
            if len(row) >= 7 and row[1] in ("active", "polling"):
                kind = "io_ticks" if IO_NODE.fullmatch(row[0]) else "engine_ticks"
                ticks[kind] += int(row[3]) * float(row[5]) / result["received"]
        return result | ticks

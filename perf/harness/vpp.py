"""Configures a VPP that the user has built to do the same work, in the fastest known way."""

import grp
import os
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path
from typing import Iterator

from harness import machine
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
        yield f"set sr encaps source addr {net.SOURCE}"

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
        if workload.end_sid:
            [[only]] = workload.lists.values()
            yield f"ip route add {only.sids[1]}/128 via {net.NEIGHBOR} memif1/0"
            yield f"sr localsid address {workload.end_sid} behavior end"
            return
        bsids = {key: f"2001:db8:b::{i:x}" for i, key in enumerate(workload.lists, 1)}
        for key, lists in workload.lists.items():
            for i, each in enumerate(lists):
                yield f"ip route add {each.sids[0]}/128 via {net.NEIGHBOR} memif1/0"
                segments = " ".join(f"next {sid}" for sid in each.sids) + f" weight {each.weight}"
                yield (
                    f"sr policy mod bsid {bsids[key]} add sl {segments}"
                    if i
                    else f"sr policy add bsid {bsids[key]} {segments} encap"
                )
        if workload.parents:
            yield from self.classifier()
        for table in range(8 if workload.parents else 1):
            for prefix, key in workload.routes.items():
                bsid = bsids[workload.constituent(key, table)]
                yield f"sr steer l3 {prefix} via bsid {bsid} fib-table {table}"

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
        up = "set interface state memif1/0 up"
        (self.folder / "setup").write_text("\n".join([*self.interfaces(), *self.tables(), up, ""]))
        self.cli(f"exec {self.folder / 'setup'}")
        return int(process.child.pid)

    def check(self, outputs: list[bytes]) -> None:
        self.workload.check(outputs, strict=False)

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

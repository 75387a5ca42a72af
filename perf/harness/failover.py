"""Measures how long traffic is lost after a silent failure, with probes at 10 ms x 3.

Every policy has a path over the main link and a backup over the spare one. The Linux kernel is the
tail end, and returns the probes. To cut the main link, the kernel stops accepting SRv6 on it while
the link stays up.
"""

import argparse
import os
import signal
import socket
import struct
import time
from contextlib import ExitStack
from pathlib import Path

from harness import machine, report
from harness.updates import numbered_sid
from harness.workload import bare_frame, network_config
from lab import memif
from lab.netns import Namespace
from lab.process import Headend
from lab.wait import until

SO_TIMESTAMPNS = 35
BACKUP = numbered_sid(2, 0, 0)


def configuration(folder: Path, policies: int, lists: int) -> Path:
    text = network_config(
        folder / "run", memif.device(0, folder / "memif.sock"), machine.FORWARDING_CPU
    )
    text += '[[liveness]]\nmode = "echo"\ninterval-ms = 10\nmultiplier = 3\nhold-down-ms = 100\n'
    for number, name in ((1, "main"), (2, "spare")):
        text += (
            f'[[port]]\nname = "{name}"\ndevice = "net_af_packet{number},iface={name}"\n'
            f'[[neighbor]]\nport = "{name}"\naddress = "fd0{number}::2"\n'
            f'mac = "02:00:00:00:0{number}:02"\n'
            f'[[route]]\nprefix = "2001:db8:{number}::/48"\nvia = "fd0{number}::2"\n'
        )
    for i in range(policies):
        text += (
            f'[[policy]]\ncolor = {i + 1}\nendpoint = "2001:db8::1"\ncandidate-path = ['
            "{preference = 200, "
            f'segment-lists = [{{segments = ["{numbered_sid(1, i % lists, 0)}"]}}]}},'
            f'{{discriminator = 2, segment-lists = [{{segments = ["{BACKUP}"]}}]}}]\n'
            f'[[route]]\nprefix = "3fff::{i:x}/128"\nvia = "2001:db8::1"\ncolor = {i + 1}\n'
        )
    (folder / "headend.toml").write_text(text)
    return folder / "headend.toml"


class Network:
    def __init__(self, stack: ExitStack, folder: Path, policies: int, lists: int) -> None:
        near, tail = (stack.enter_context(Namespace(name)) for name in ("near", "tail"))
        for number, name in ((1, "main"), (2, "spare")):
            near.join(name, tail, name)
            near.ip(f"link set {name} address 02:00:00:00:0{number}:01")
            tail.ip(
                f"link set {name} address 02:00:00:00:0{number}:02",
                f"neighbor add fe80::1 dev {name} lladdr 02:00:00:00:0{number}:01",
                f"route add local 2001:db8:{number}::/48 dev lo",
            )
        for key in (
            "all/forwarding",
            "all/seg6_enabled",
            "main/seg6_enabled",
            "spare/seg6_enabled",
        ):
            tail.sysctl(f"ipv6/conf/{key}", 1)
        tail.ip("route add 2001:db8:ffff::1 via fe80::1 dev spare", "route add blackhole 3fff::/64")
        with tail.entered():
            self.switch = stack.enter_context(
                open("/proc/sys/net/ipv6/conf/main/seg6_enabled", "wb", 0)
            )
        self.tap = stack.enter_context(tail.socket(socket.AF_PACKET, socket.SOCK_RAW))
        self.tap.bind(("spare", 0x86DD))
        self.tap.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMPNS, 1)
        self.tap.setblocking(False)

        self.headend: Headend = stack.enter_context(
            Headend(machine.SEGUE, configuration(folder, policies, lists), near.prefix)
        )
        self.cable = stack.enter_context(memif.Cable(folder / "memif.sock"))
        self.lists = lists
        self.frames = [bare_frame(f"3fff::{i:x}") for i in range(policies)]

    def arrivals(self) -> dict[int, float]:
        """Returns when each policy's first packet since the last call reached the spare link."""
        times: dict[int, float] = {}
        while True:
            try:
                frame, [(_, _, stamp)], *_ = self.tap.recvmsg(256, 64)
            except BlockingIOError:
                return times
            seconds, nanoseconds = struct.unpack("qq", stamp)
            if frame[-16:-14] == b"\x3f\xff":
                times.setdefault(int.from_bytes(frame[-2:], "big"), seconds + nanoseconds / 1e9)

    def restore(self) -> None:
        os.pwrite(self.switch.fileno(), b"1", 0)
        until(
            lambda: all(each["state"] == "up" for each in self.headend.show("liveness")), "probes"
        )
        time.sleep(0.2)
        self.headend.await_settled()
        self.arrivals()

    def cut(self) -> float:
        """Cuts the main link, and returns the milliseconds until every list uses the backup."""
        on_backup: dict[int, float] = {}
        start = time.time()
        os.pwrite(self.switch.fileno(), b"0", 0)
        sent = 0
        while len(on_backup) < self.lists:
            if time.time() > start + 10:
                raise TimeoutError("traffic never took the backup")
            for i in range(self.lists):
                if i not in on_backup:
                    self.cable.send(self.frames[(sent + i) % len(self.frames)])
            sent += self.lists
            time.sleep(0.0005)
            for policy, when in self.arrivals().items():
                on_backup.setdefault(policy % self.lists, when)
        return 1000 * (max(on_backup.values()) - start)

    def check_every_policy(self) -> None:
        seen: set[int] = set()

        def all_seen() -> bool:
            for i in [i for i in range(len(self.frames)) if i not in seen][:100]:
                self.cable.send(self.frames[i])
            seen.update(self.arrivals())
            return len(seen) == len(self.frames)

        until(all_seen, "every policy to take its backup")


def main() -> None:
    parser = argparse.ArgumentParser("perf/run failover", description=__doc__)
    parser.add_argument("--policies", type=int, default=10_000, help="a multiple of --lists")
    parser.add_argument("--lists", type=int, default=100)
    parser.add_argument("--rounds", type=int, default=10)
    options = parser.parse_args()
    if os.geteuid() != 0:
        raise SystemExit("This measurement makes network namespaces, and so needs root.")
    machine.isolate("failover")
    machine.keep_off_the_forwarding_cpu()

    with machine.workspace() as (stack, folder):
        network = Network(stack, folder, options.policies, options.lists)
        control = until(lambda: network.headend.daemon("control"), "segue-control")
        times: dict[str, list[float]] = {"running": [], "stopped": []}
        for _ in range(options.rounds):
            for state, found in times.items():
                network.restore()
                os.kill(control, signal.SIGSTOP if state == "stopped" else 0)
                try:
                    found.append(network.cut())
                    network.check_every_policy()
                finally:
                    os.kill(control, signal.SIGCONT)
    rows = ([state, report.text(report.spread(found), 1)] for state, found in times.items())
    print(report.markdown(["segue-control", "Until the last list's traffic is back, ms"], rows))


if __name__ == "__main__":
    main()

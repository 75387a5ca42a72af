"""Measures an idle headend: the memory that its VRFs take, and its CPU time."""

import argparse
import os
import time
from pathlib import Path

from harness import machine, report
from harness.workload import network_config
from lab import memif
from lab.process import Headend

ROUTES_EACH = 100


def vrf(number: int) -> str:
    """Returns the configuration of a VRF: IPv4 and IPv6 routes to ten other PEs, and a SID."""
    text = f'[[vrf]]\nname = "v{number}"\n'
    for i in range(ROUTES_EACH):
        scattered = (number * ROUTES_EACH + i) * 40503 % 65536
        prefix = (
            f"10.{scattered >> 8}.{scattered & 255}.0/24" if i % 2 else f"fd00:0:{scattered:x}::/48"
        )
        edge = f"2001:db8:{i // 10 + 1}00"
        text += (
            f'[[route]]\nvrf = "v{number}"\nprefix = "{prefix}"\nvia = "{edge}::1"\n'
            f'sid = "{edge}::d:{number}"\n'
        )
    return (
        text + f'[[local-sid]]\nsid = "fc00::{number}"\nbehavior = "End.DT46"\nvrf = "v{number}"\n'
    )


def configuration(folder: Path, vrfs: int, taps: bool, idle: str) -> Path:
    numbers = range(1, vrfs + 1)
    vlans = "".join(
        f'[[port.vlan]]\nid = {n}\nvrf = "v{n}"\naddresses = ["192.0.2.1/24", "fd01::1/64"]\n'
        for n in numbers
    )
    text = network_config(
        folder / "run", memif.device(0, folder / "memif.sock"), machine.FORWARDING_CPU
    )
    text = text.replace("[host]", f'idle = "{idle}"\n[host]').replace(
        "[[neighbor]]", f"{vlans}[[neighbor]]"
    )
    file = folder / "headend.toml"
    file.write_text(
        text.replace("taps = false", f"taps = {str(taps).lower()}") + "".join(map(vrf, numbers))
    )
    return file


def cpu_seconds(headend: Headend) -> float:
    """Returns the CPU time used by all threads of both daemons."""
    tasks = (Path(f"/proc/{headend.daemon(name)}/task") for name in ("control", "dataplane"))
    files = (file for each in tasks for file in each.glob("*/schedstat"))
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def kernel_mebibytes() -> float:
    return (
        sum(int(machine.field("/proc/meminfo", key).split()[0]) for key in ("Slab", "Percpu"))
        / 1024
    )


def measure(vrfs: int, taps: bool, idle: str, seconds: float) -> list[str]:
    with machine.workspace() as (stack, folder):
        kernel, start = kernel_mebibytes(), time.perf_counter()
        headend = stack.enter_context(
            Headend(machine.SEGUE, configuration(folder, vrfs, taps, idle))
        )
        stack.enter_context(memif.Cable(folder / "memif.sock"))
        headend.await_settled()
        ready = time.perf_counter() - start
        tap_count = sum(each["tap"] is not None for each in headend.show("interface"))
        # New links send announcements for a while, so wait before measuring.
        time.sleep(seconds)
        cpu, start = cpu_seconds(headend), time.perf_counter()
        time.sleep(seconds)
        share = (cpu_seconds(headend) - cpu) / (time.perf_counter() - start)
        memory = (machine.mebibytes(headend), kernel_mebibytes() - kernel)
        return [
            str(vrfs),
            str(tap_count),
            idle,
            *(f"{each:.0f}" for each in memory),
            f"{ready:.1f}",
            f"{share:.1%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser("perf/run footprint", description=__doc__)
    parser.add_argument("--vrfs", type=int, default=1000, help=f"with {ROUTES_EACH} routes each")
    parser.add_argument("--seconds", type=float, default=10, help="length of each CPU time sample")
    options = parser.parse_args()
    if os.geteuid() == 0:
        machine.isolate("footprint")

    cases = [
        (0, True, "poll"),
        (0, True, "adaptive"),
        *((options.vrfs, taps, "adaptive") for taps in (False, True)),
    ]
    heading = ["VRFs", "TAPs", "idle", "Daemons, MiB", "Kernel, MiB", "Start, s", "Of one core"]
    print(report.markdown(heading, (measure(*case, options.seconds) for case in cases)))


if __name__ == "__main__":
    main()

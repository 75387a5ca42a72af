"""Sends two full BGP tables to Segue and to BIRD, and compares their CPU time and memory.

Two iBGP peers each send the same IPv4 /24s, in different random orders. The receiver and the peers
share one CPU, and the receivers take turns.
"""

import argparse
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, Callable, Sequence

from harness import machine, report
from harness.bird import Bird, version
from harness.updates import await_routes, bgp_config
from harness.workload import NEIGHBOR, network_config
from lab import memif
from lab.process import Headend, free_port
from lab.speaker import Speaker
from lab.wait import until

PEERS = ("127.0.0.11", "127.0.0.12")
NEXT_HOPS = ("198.51.100.1", "198.51.100.2")
NOTE = "BIRD programs no forwarding table here. Segue sends every best route to its data plane."


def write_streams(prefixes: int, folder: Path) -> list[bytes]:
    """Returns the UPDATEs of each peer."""
    command = [str(machine.BUILD / "perf/segue-workload"), "tables", str(prefixes), str(folder)]
    subprocess.run(command, check=True)
    return [(folder / f"peer{i + 1}.bgp").read_bytes() for i in range(len(PEERS))]


def headend_config(folder: Path, port: int, next_hops: Sequence[str] = NEXT_HOPS) -> str:
    device = memif.device(0, folder / "memif.sock")
    routes = "".join(
        f'[[route]]\nprefix = "{address}/32"\nvia = "{NEIGHBOR}"\n' for address in next_hops
    )
    network = network_config(folder / "run", device, machine.FORWARDING_CPU)
    return network + routes + bgp_config(port, PEERS)


def connect(stack: ExitStack, port: int, peer: int, capabilities: bytes = b"") -> Speaker:
    speaker: Speaker = stack.enter_context(Speaker.connect(port, PEERS[peer]))
    return speaker.establish(
        router_id=NEXT_HOPS[peer], hold_time=0, families=[(1, 1)], more_capabilities=capabilities
    )


def send(speakers: Sequence[Speaker], streams: Sequence[bytes]) -> None:
    """Sends all the streams at the same time."""
    for speaker in speakers:
        speaker.socket.settimeout(300)
    with ThreadPoolExecutor(len(speakers)) as pool:
        list(pool.map(Speaker.send, speakers, streams))


def usage(pid: int | None) -> dict[str, float]:
    """Returns the CPU time of the main thread, which leaves out the data plane's worker."""
    return {
        "cpu_s": int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9,
        "mib": int(machine.field(f"/proc/{pid}/status", "VmRSS").split()[0]) / 1024,
    }


def added_by(action: Callable[[], None], pids: dict[str, int | None]) -> dict[str, float]:
    """Returns the CPU time and the memory that the action adds to each process."""
    before = {name: usage(pid) for name, pid in pids.items()}
    action()
    return {
        f"{name}_{key}": value - before[name][key]
        for name, pid in pids.items()
        for key, value in usage(pid).items()
    }


def measure_segue(segue: Path, streams: Sequence[bytes], prefixes: int) -> dict[str, float]:
    with machine.workspace() as (stack, folder):
        port, file = free_port(), folder / "headend.toml"
        file.write_text(headend_config(folder, port))
        headend: Headend = stack.enter_context(Headend(segue, file))
        speakers = [connect(stack, port, peer) for peer in range(len(PEERS))]
        configured = machine.ask(headend, "counters")[0]["prefixes"]

        def load() -> None:
            send(speakers, streams)
            await_routes(headend, len(PEERS) * prefixes)

        result = added_by(load, {name: headend.daemon(name) for name in ("control", "dataplane")})
        held = machine.ask(headend, "counters")[0]["prefixes"] - configured
        sample = headend.show("route", "--within", "64.0.0.0/8")
        is_whole = all(route["active"] and len(route["paths"]) == len(PEERS) for route in sample)
        if held != prefixes or not sample or not is_whole:
            raise ValueError(f"Segue holds {held} prefixes, or some are not active")
        return result


def measure_bird(streams: Sequence[bytes], prefixes: int) -> dict[str, float]:
    with machine.workspace() as (stack, folder):
        port = free_port()
        bird: Bird = stack.enter_context(Bird(folder, port, PEERS))
        speakers = [connect(stack, port, peer) for peer in range(len(PEERS))]

        def load() -> None:
            send(speakers, streams)
            until(lambda: bird.routes() == len(PEERS) * prefixes, "BIRD to take the routes", 300)

        result = added_by(load, {"bird": bird.child.pid})
        if (held := bird.usable_prefixes()) != prefixes:
            raise ValueError(f"BIRD has usable routes to {held} prefixes")
        return result


def measure(prefixes: int = 1_000_000, rounds: int = 5, segue: Path = machine.SEGUE) -> Any:
    """Returns the figures at a tenth of the size and at full size, and the growth between them."""
    machine.keep_off_the_forwarding_cpu()
    sizes = (prefixes // 10, prefixes)
    with machine.workspace() as (_, folder):
        streams = {size: write_streams(size, folder) for size in sizes}
    runs: dict[int, list[dict[str, float]]] = {size: [] for size in sizes}
    for turn in range(rounds):
        for size in sizes:
            receivers = [partial(measure_segue, segue), partial(measure_bird)]
            run: dict[str, float] = {}
            for receiver in reversed(receivers) if turn % 2 else receivers:
                run |= receiver(streams[size], size)
            run["cpu_times_bird"] = run["control_cpu_s"] / run["bird_cpu_s"]
            run["memory_times_bird"] = run["control_mib"] / run["bird_mib"]
            runs[size].append(run)
    return {
        "bird": version(),
        "rounds": rounds,
        "sizes": {
            str(size): {key: report.spread(run[key] for run in each) for key in each[0]}
            for size, each in runs.items()
        },
        "growth": {
            key: report.spread(large[key] / small[key] for small, large in zip(*runs.values()))
            for key in ("control_cpu_s", "bird_cpu_s", "dataplane_cpu_s")
        },
    }


def table(results: Any) -> str:
    rows = {
        "control_cpu_s": ("CPU time of `segue-control`, s", 2),
        "bird_cpu_s": ("CPU time of BIRD, s", 2),
        "cpu_times_bird": ("CPU time, times BIRD", 2),
        "control_mib": ("Added memory of `segue-control`, MiB", 0),
        "bird_mib": ("Added memory of BIRD, MiB", 0),
        "memory_times_bird": ("Added memory, times BIRD", 2),
        "dataplane_cpu_s": ("CPU time of the data plane's control thread, s", 2),
        "dataplane_mib": ("Added memory of the data plane, MiB", 0),
    }
    sizes, growth = results["sizes"], results["growth"]
    body = (
        [
            label,
            *(report.text(figures[key], digits) for figures in sizes.values()),
            report.text(growth[key]) if key in growth else "",
        ]
        for key, (label, digits) in rows.items()
    )
    heading = ["Two full tables", *(f"{int(size):,} prefixes" for size in sizes), "Growth"]
    return f"{report.markdown(heading, body)}\nThis is BIRD {results['bird']}. {NOTE}\n"


def main() -> None:
    parser = argparse.ArgumentParser("perf/run tables", description=__doc__)
    parser.add_argument("--prefixes", type=int, default=1_000_000, help="at least 10,000")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--segue", type=Path, default=machine.SEGUE, help="another build's `segue`")
    parser.add_argument("--output", type=Path, default=machine.BUILD / "tables.json")
    options = parser.parse_args()
    results = measure(options.prefixes, options.rounds, options.segue)
    options.output.write_text(json.dumps({"machine": machine.describe(), **results}, indent=1))
    print(table(results), end="")


if __name__ == "__main__":
    main()

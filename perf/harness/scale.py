"""Measures how fast the control process loads policies and routes, its memory and packet loss.

Everything but the worker shares one CPU: both daemons, the BGP peer and the probes.
"""

import argparse
import json
import statistics
import subprocess
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable

from harness import machine, report
from harness.contender import Segue
from harness.updates import bgp_config, numbered_sid, policy_update, route_update
from harness.workload import Workload, bare_frame, network_config, packed
from lab import memif
from lab.process import Headend, free_port
from lab.speaker import Speaker
from lab.wait import until


POLICIES_PER_ENDPOINT = 5
PROBED = "2001:db8:ce::"
CHANGES_PER_SECOND = 10_000
CHANGES_PER_BATCH = 10
STAGES = ("policies", "routes", "listings", "changes")


class Bench:
    """An empty headend, a BGP session to it, and a memif link for probe packets."""

    def __init__(self, stack: ExitStack, folder: Path, segue: Path = machine.SEGUE) -> None:
        port = free_port()
        device = memif.device(0, folder / "memif.sock")
        file = folder / "headend.toml"
        file.write_text(
            network_config(folder / "run", device, machine.FORWARDING_CPU) + bgp_config(port)
        )
        self.headend: Headend = stack.enter_context(Headend(segue, file))
        self.cable = stack.enter_context(memif.Cable(folder / "memif.sock"))
        self.speaker: Speaker = stack.enter_context(Speaker.connect(port)).establish()

    def time(
        self, updates: bytes, destination: str, arrived: Callable[[bytes], bool], pause: float
    ) -> float:
        """Returns the seconds from sending `updates` until a probe satisfies `arrived`."""
        probe = bare_frame(destination)
        self.cable.receive()
        start = time.perf_counter()
        self.speaker.send(updates)
        while not any(map(arrived, self.cable.receive())):
            if time.perf_counter() - start > 120:
                raise TimeoutError("the probe never took the new path")
            time.sleep(pause)
            self.cable.send(probe)
            time.sleep(0)
        return time.perf_counter() - start

    def load(self, updates: bytes, marker: str, endpoint: str) -> float:
        """Returns the seconds until a final marker route forwards, and no work is pending."""
        updates += route_update(marker, endpoint)
        start = time.perf_counter()
        self.time(
            updates,
            marker,
            lambda frame: frame[20] == 43 and frame.endswith(packed(marker)),
            0.002,
        )
        until(lambda: not machine.ask(self.headend, "counters")[0]["pending_changes"], "the load")
        return time.perf_counter() - start


def measure_listing(headend: Headend, name: str, *flags: str) -> dict[str, float]:
    """Measures how listing every route affects memory use and other requests' latency."""
    before = most = machine.mebibytes(headend)
    began, longest = time.perf_counter(), 0.0
    command = [str(headend.segue), "--run-dir", str(headend.run_dir), "show", "route", *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as listing:
        while listing.poll() is None:
            asked = time.perf_counter()
            machine.ask(headend, "peer")
            longest = max(longest, time.perf_counter() - asked)
            most = max(most, machine.mebibytes(headend))
            time.sleep(0.02)
    if listing.returncode != 0:
        raise ValueError("the listing failed")
    return {
        f"{name}_s": time.perf_counter() - began,
        f"{name}_wait_ms": 1000 * longest,
        f"{name}_mib": most - before,
    }


def write_streams(policies: int, folder: Path) -> tuple[bytes, bytes]:
    """Returns the UPDATEs of the policies, and those of the routes."""
    endpoints = str(policies // POLICIES_PER_ENDPOINT)
    subprocess.run([machine.BUILD / "perf/segue-workload", "bgp", endpoints, folder], check=True)
    return (folder / "policies.bgp").read_bytes(), (folder / "routes.bgp").read_bytes()


def measure_load(segue: Path, policies: int, last_stage: str, repeats: int) -> dict[str, float]:
    endpoints = policies // POLICIES_PER_ENDPOINT
    last = numbered_sid(3, endpoints - 1, 1)
    with machine.workspace() as (stack, folder):
        policy_stream, route_stream = write_streams(policies, folder)
        bench = Bench(stack, folder, segue)
        result = {"idle_mib": machine.mebibytes(bench.headend)}
        result["policies_s"] = bench.load(policy_stream, PROBED, last)
        result["policies_mib"] = machine.mebibytes(bench.headend)
        if (valid := machine.ask(bench.headend, "counters")[0]["valid_policies"]) != policies:
            raise ValueError(f"the headend holds {valid} valid policies")
        if last_stage == "policies":
            return result

        result["routes_s"] = bench.load(route_stream, "2001:db8:cf::", last)
        result["loaded_mib"] = machine.mebibytes(bench.headend)
        [peer] = bench.headend.show("peer")
        held = sum(family["routes"] for family in peer["families"])
        if held != policies + 50 * endpoints + 25 * endpoints // 2 + 2:
            raise ValueError(f"the headend holds {held} routes and paths")
        if last_stage == "routes":
            return result

        result |= measure_listing(bench.headend, "listing", "--json")
        result |= measure_listing(bench.headend, "text_listing")
        if last_stage == "listings":
            return result

        def change_latency() -> float:
            times = []
            for i in range(repeats):
                sid = numbered_sid(4, i, 1)
                times.append(
                    bench.time(
                        policy_update(last, 1, [(1, [sid])]),
                        PROBED,
                        lambda frame: frame[38:54] == packed(sid),
                        0,
                    )
                )
                time.sleep(0.002)
            return 1000 * statistics.median(times)

        result["change_ms"] = change_latency()
        shared = b"".join(
            route_update(f"2001:db9:{i:x}::", last) for i in range(min(policies, 65536))
        )
        bench.load(shared, "2001:db8:d0::", last)
        result["shared_change_ms"] = change_latency()
        return result


def measure_churn(rounds: int, seconds: float) -> dict[str, Any]:
    """Measures the per-flow workload's rate with and without changes to its policies."""
    with machine.workspace() as (stack, folder):
        workload = Workload("per-flow", folder)
        port = free_port()
        # Deep rings let the generator sleep, which leaves its CPU to the control plane.
        segue = Segue(workload, "copy", folder, log2_ring_size=14)
        segue.more_config = bgp_config(port)
        segue.start(stack)
        speaker = stack.enter_context(Speaker.connect(port)).establish()
        changes = [
            policy_update(
                *key,
                [
                    (each.weight, [*each.sids[:1], numbered_sid(4, turn, i), *each.sids[2:]])
                    for i, each in enumerate(lists)
                ],
            )
            for turn in (0, 1)
            for key, lists in workload.lists.items()
        ]
        batches = [
            b"".join(changes[i : i + CHANGES_PER_BATCH])
            for i in range(0, len(changes), CHANGES_PER_BATCH)
        ]
        interval = CHANGES_PER_BATCH / CHANGES_PER_SECOND

        def churn() -> None:
            start = time.perf_counter()
            for i in range(round(seconds / interval)):
                time.sleep(max(0.0, start + i * interval - time.perf_counter()))
                speaker.send(batches[i % len(batches)])

        quiet, busy = [], []
        with segue.turn():
            for _ in range(rounds):
                quiet.append(segue.generator.run(seconds, 50))
                sender = threading.Thread(target=churn)
                sender.start()
                busy.append(segue.generator.run(seconds, 50))
                sender.join()
            segue.headend.await_settled()
            updates = segue.headend.show("peer")[0]["updates"]
        return {
            "changes": updates,
            "changes_per_second": updates / rounds / seconds,
            "lost": sum(each["sent"] - each["received"] for each in busy),
            "rate_kept": report.spread(b["mpps"] / q["mpps"] for b, q in zip(busy, quiet)),
            "quiet_mpps": report.spread(each["mpps"] for each in quiet),
            "input_empty": report.spread(each["starved"] for each in busy),
        }


def measure(
    policies: int = 100_000,
    rounds: int = 3,
    seconds: float = 1,
    against: Path | None = None,
    last_stage: str = STAGES[-1],
) -> Any:
    """`against` is a folder with another build's programs, which takes turns with this build."""
    machine.keep_off_the_forwarding_cpu()
    builds = [machine.SEGUE, *([against / "segue"] if against else [])]
    runs: dict[int, list[list[dict[str, float]]]] = {
        size: [[] for _ in builds] for size in (policies // 10, policies)
    }
    for turn in range(rounds):
        for size, by_build in runs.items():
            for i in sorted(range(len(builds)), reverse=turn % 2 == 1):
                by_build[i].append(measure_load(builds[i], size, last_stage, 200))

    def spreads(series: list[dict[str, float]]) -> Any:
        return {key: report.spread(run[key] for run in series) for key in series[0]}

    def ratios(above: list[dict[str, float]], below: list[dict[str, float]]) -> Any:
        times = [key for key in above[0] if key.endswith("_s")]
        return spreads([{key: a[key] / b[key] for key in times} for a, b in zip(above, below)])

    small, large = runs.values()
    results = {
        "load": {str(size): spreads(by_build[0]) for size, by_build in runs.items()},
        "growth": ratios(large[0], small[0]),
    }
    if against:
        results |= {"other": spreads(large[1]), "times_other": ratios(large[0], large[1])}
    if last_stage == STAGES[-1]:
        results["churn"] = measure_churn(3 * rounds, seconds)
    return results


def table(results: Any) -> str:
    columns = {f"{size} policies": figures for size, figures in results["load"].items()}
    columns["Growth"] = results["growth"]
    if "other" in results:
        columns["The other build"] = results["other"]
        columns["Times the other build"] = results["times_other"]

    def cell(figures: Any, key: str) -> str:
        return report.text(figures[key], 0 if key.endswith("mib") else 2) if key in figures else ""

    text = report.markdown(
        ["", *columns],
        (
            [key, *(cell(figures, key) for figures in columns.values())]
            for key in next(iter(columns.values()))
        ),
    )
    if not (churn := results.get("churn")):
        return text
    return (
        f"{text}\nUnder {churn['changes_per_second']:.0f} changes a second, "
        f"{churn['lost']:.0f} packets were lost, "
        f"and {report.text(churn['rate_kept'], 3)} "
        f"of {report.text(churn['quiet_mpps'])} Mpps was kept.\n"
        f"The input was empty for {report.text(churn['input_empty'], 3)} of that time.\n"
    )


def main() -> None:
    parser = argparse.ArgumentParser("perf/run scale", description=__doc__)
    parser.add_argument("--policies", type=int, default=100_000, help="with 12.5 routes for each")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seconds", type=float, default=1, help="length of each turn under churn")
    parser.add_argument(
        "--against", type=Path, metavar="FOLDER", help="compare with the programs of another build"
    )
    parser.add_argument("--stop-after", choices=STAGES, default=STAGES[-1])
    parser.add_argument("--output", type=Path, default=machine.BUILD / "scale.json")
    options = parser.parse_args()
    results = measure(
        options.policies, options.rounds, options.seconds, options.against, options.stop_after
    )
    options.output.write_text(json.dumps({"machine": machine.describe(), **results}, indent=1))
    print(table(results), end="")


if __name__ == "__main__":
    main()

"""Finds the zero-loss and 0.5%-loss rates of a headend that lies between TRex's ports 0 and 1."""

import argparse
import dataclasses
import importlib
import json
import sys
import time

from pathlib import Path
from typing import Any

import plan
import testbed
from harness import machine
from search import Search, Trial

LOSS_LIMITS = {"zero loss": 0.0, "0.5% loss": 0.005}
SETTLE_SECONDS = 0.3
PROFILE = Path(__file__).with_name("streams.py")


class Tester:
    def __init__(self, api: Any, server: str, seconds: float) -> None:
        self.api = api
        self.seconds = seconds
        self.client = api.STLClient(server=server)
        self.client.connect()

    def load(self, *tunables: str) -> None:
        self.client.reset(ports=[0, 1])
        self.client.set_port_attr(ports=[1], promiscuous=True)
        profile = self.api.STLProfile.load_py(str(PROFILE), tunables=list(tunables))
        self.client.add_streams(profile.get_streams(), ports=[0])

    def send(self, rate: float) -> Any:
        self.client.clear_stats()
        self.client.start(ports=[0], mult=f"{rate:.0f}pps", duration=self.seconds, force=True)
        # A TRex that falls behind would run until it has sent every packet, so stop it on time.
        time.sleep(self.seconds * 1.005)
        self.client.stop(ports=[0], rx_delay_ms=round(1000 * SETTLE_SECONDS))
        time.sleep(SETTLE_SECONDS)
        return self.client.get_stats()

    def trial(self, rate: float) -> Trial:
        stats = self.send(rate)
        trial = Trial(rate, round(rate * self.seconds), stats[0]["opackets"], stats[1]["ipackets"])
        print(
            f"  {rate:>12.0f} pps: sent {trial.sent}, unsent {trial.unsent}, lost {trial.lost}",
            flush=True,
        )
        return trial

    def latency(self, rate: float) -> dict[str, Any]:
        """Returns the latency in microseconds for each DSCP."""
        stats = self.send(rate)
        return {
            f"dscp {dscp}": {
                "average": each["latency"]["average"],
                "most": each["latency"]["total_max"],
                "received": stats["flow_stats"][dscp]["rx_pkts"]["total"],
            }
            for dscp, each in stats["latency"].items()
            if dscp != "global"
        }


def measure(tester: Tester, size: str, options: argparse.Namespace) -> dict[str, Any]:
    print(f"{options.workload}, size {size}")
    tunables = ("--workload", options.workload, "--size", size)
    tester.load(*tunables)
    search = Search(tester.trial, options.max_pps, options.precision)
    findings = {name: search.highest(loss) for name, loss in LOSS_LIMITS.items()}
    for name, finding in findings.items():
        rate = f"{finding.best.rate:.0f} pps" if finding.best else "no rate"
        print(f"  {name}: {rate}, limited by {finding.limited_by}")
    result: dict[str, Any] = {name: dataclasses.asdict(each) for name, each in findings.items()}
    result["trials"] = [dataclasses.asdict(each) for each in search.trials]
    if options.latency and (best := findings["zero loss"].best):
        tester.load(*tunables, "--latency")
        result["latency_us"] = tester.latency(best.rate / 2)
        print(f"  latency in microseconds at half the zero-loss rate: {result['latency_us']}")
    return result


def main() -> None:
    parser = argparse.ArgumentParser("perf/run trex", description=__doc__)
    parser.add_argument("--trex", type=Path, required=True, help="the folder that has t-rex-64")
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument("--server", help="the address of a TRex that is running")
    where.add_argument("--veth", action="store_true", help="start TRex and Segue here; needs root")
    parser.add_argument("--workload", choices=plan.WORKLOADS, default="per-flow")
    parser.add_argument(
        "--sizes", nargs="+", choices=["64", "imix", "1500"], default=["64", "imix", "1500"]
    )
    parser.add_argument("--max-pps", type=float, required=True, help="where the search starts")
    parser.add_argument("--seconds", type=float, default=10, help="length of each trial")
    parser.add_argument("--precision", type=float, default=0.01)
    parser.add_argument("--latency", action="store_true", help="needs TRex's --software mode")
    parser.add_argument("--output", type=Path, help="for the results as JSON")
    options = parser.parse_args()
    library = options.trex.resolve() / "automation/trex_control_plane/interactive"
    if not library.is_dir():
        parser.error(f"TRex's Python library is not in {library}")
    if min(options.max_pps, options.seconds, options.precision) <= 0:
        parser.error("--max-pps, --seconds and --precision must be above 0")
    sys.path.insert(0, str(library))
    api = importlib.import_module("trex.stl.api")

    with machine.workspace() as (stack, folder):
        headend = None
        if options.veth:
            headend = testbed.start(
                stack, folder, options.trex.resolve(), plan.WORKLOADS[options.workload]
            )
        tester = Tester(api, options.server or "127.0.0.1", options.seconds)
        stack.callback(tester.client.disconnect)
        results = {size: measure(tester, size, options) for size in options.sizes}
        if headend:
            counters = headend.show("counters")
            drops = {reason: count for reason, count in counters["drops"].items() if count}
            print(f"Segue sent {counters['sent']} packets and dropped {drops or 'none'}.")
    if options.output:
        options.output.write_text(json.dumps(results, indent=1))


if __name__ == "__main__":
    main()

"""Compares Segue, testpmd and VPP over memif, in turns, with the same packets and CPU."""

import argparse
import json
from pathlib import Path
from typing import Any

from harness import machine, report
from harness.contender import Contender, Segue, Testpmd, segue_engine_ticks
from harness.generator import MODES
from harness.vpp import Vpp
from harness.workload import Workload

WORKLOADS = ["per-flow", "per-flow-ipv6", "weighted", "one-policy", "end"]


def compare(name: str, kinds: list[type[Contender]], options: argparse.Namespace) -> list[Any]:
    """Returns, for each round, each forwarder's result by name and mode, and Segue's ticks."""
    with machine.workspace() as (stack, folder):
        workload = Workload(name, folder)
        contenders = [kind(workload, mode, folder) for mode in options.modes for kind in kinds]
        for each in contenders:
            print(f"{name}: starting and checking {each.name}, {each.mode}", flush=True)
            each.start(stack)
        rounds = []
        for number in range(options.rounds):
            results: dict[str, Any] = {kind.name: {} for kind in kinds}
            for each in contenders[:: -1 if number % 2 else 1]:
                results[each.name][each.mode] = each.measure(options.seconds)
            results["segue_engine_ticks"] = segue_engine_ticks(name, options.seconds / 2)
            rounds.append(results)
        return rounds


def main() -> None:
    parser = argparse.ArgumentParser("perf/run compare", description=__doc__)
    parser.add_argument("--vpp", type=Path, help="a vpp program, with vppctl beside it")
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=WORKLOADS)
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=1, help="length of each turn")
    parser.add_argument("--output", type=Path, default=machine.BUILD / "compare")
    options = parser.parse_args()
    kinds: list[type[Contender]] = [Segue, Testpmd]
    if options.vpp:
        if not options.vpp.with_name("vppctl").exists():
            parser.error(f"there is no vppctl beside {options.vpp}")
        Vpp.program = options.vpp
        kinds.append(Vpp)

    machine.keep_off_the_forwarding_cpu()
    hardware = machine.describe()
    rounds = {name: compare(name, kinds, options) for name in options.workloads}
    summaries = {name: report.summarise(each) for name, each in rounds.items()}
    table = report.table(summaries)
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "results.json").write_text(
        json.dumps({"machine": hardware, "summary": summaries, "rounds": rounds}, indent=1)
    )
    (options.output / "table.md").write_text(table)
    report.chart(summaries, options.output / "chart.png")
    print(f"\n{table}\nThe table, JSON and chart are in {options.output}")


if __name__ == "__main__":
    main()

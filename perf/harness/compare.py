"""Compares Segue, testpmd and VPP over memif, in turns, with the same packets and CPU."""

import argparse
import json
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Sequence

from harness import machine, report
from harness.contender import Contender, Segue, Testpmd, segue_engine_ticks
from harness.generator import MODES
from harness.vpp import Vpp
from harness.workload import Workload

HEADLINE = "per-flow"

# The workloads that VPP can do too.
WITH_VPP = [HEADLINE, "per-flow-ipv6", "weighted", "one-policy", "end"]
WITH_VPP += ["edge-weighted", "edge-egress"]

# The workloads whose rate is given as a share of the headline's.
EDGES = [
    f"edge-{direction}{family}{lists}"
    for direction in ("ingress", "egress")
    for family in ("", "-ipv6")
    for lists in ("", "-reduced", "-compressed")
]
WORKLOADS = list(dict.fromkeys(WITH_VPP + EDGES))


def start(
    name: str, kinds: Sequence[type[Contender]], modes: Sequence[str], stack: ExitStack
) -> list[Contender]:
    """Starts each kind of forwarder in each mode, and checks its output."""
    inner, folder = stack.enter_context(machine.workspace())
    workload = Workload(name, folder)
    contenders = [kind(workload, mode, folder) for mode in modes for kind in kinds]
    for each in contenders:
        print(f"{name}: starting and checking {each.name}, {each.mode}", file=sys.stderr)
        each.start(inner)
    return contenders


def compare(name: str, headline: list[Contender], options: argparse.Namespace) -> list[Any]:
    """Returns, for each round, each forwarder's result by name and mode, and Segue's ticks."""
    kinds: list[type[Contender]] = [Segue, Testpmd]
    if options.vpp and name in WITH_VPP:
        kinds.append(Vpp)
    with ExitStack() as stack:
        turns = [(each.name, each) for each in start(name, kinds, options.modes, stack)]
        if name in EDGES:
            turns += [("headline", each) for each in headline]
        # The turns of one mode stay together, so that those compared are close in time.
        turns.sort(key=lambda turn: turn[1].mode)
        rounds = []
        for number in range(options.rounds):
            results: dict[str, Any] = {label: {} for label, _ in turns}
            for label, each in turns[:: -1 if number % 2 else 1]:
                results[label][each.mode] = each.measure(options.seconds)
            if name in WITH_VPP:
                results["segue_engine_ticks"] = segue_engine_ticks(name, options.seconds / 2)
            rounds.append(results)
    return rounds


def add_options(parser: argparse.ArgumentParser) -> None:
    """Adds the options that all the measurements over memif have."""

    def vpp(text: str) -> Path:
        Vpp.program = Path(text)
        if not Vpp.program.with_name("vppctl").exists():
            raise argparse.ArgumentTypeError(f"there is no vppctl beside {text}")
        return Vpp.program

    parser.add_argument("--vpp", type=vpp, help="a vpp program, with vppctl beside it")
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=0.4, help="length of each turn")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("perf/run compare", description=__doc__)
    add_options(parser)
    parser.add_argument("--workloads", nargs="+", choices=WORKLOADS, default=WORKLOADS)
    parser.add_argument("--modes", nargs="+", choices=MODES, default=MODES)
    parser.add_argument("--output", type=Path, default=machine.BUILD / "compare")
    options = parser.parse_args(arguments)

    machine.keep_off_the_forwarding_cpu()
    hardware = machine.describe()
    with ExitStack() as stack:
        has_edges = any(name in EDGES for name in options.workloads)
        headline = start(HEADLINE, [Segue], options.modes, stack) if has_edges else []
        rounds = {name: compare(name, headline, options) for name in options.workloads}
    summaries = {name: report.summarise(each) for name, each in rounds.items()}
    table = report.table(summaries)
    options.output.mkdir(parents=True, exist_ok=True)
    (options.output / "results.json").write_text(
        json.dumps({"machine": hardware, "summary": summaries, "rounds": rounds}, indent=1)
    )
    (options.output / "table.md").write_text(table)
    charted = {name: each for name, each in summaries.items() if name in WITH_VPP}
    if charted:
        report.chart(charted, options.output / "chart.png")
    print(f"\n{table}\nThe table, JSON and chart are in {options.output}")


if __name__ == "__main__":
    main()

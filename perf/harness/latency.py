"""Measures the latency through Segue and VPP over memif, at shares of each one's own top rate."""

import argparse
from contextlib import ExitStack
from typing import Sequence

from harness import compare, machine, report
from harness.contender import Contender, Segue
from harness.vpp import Vpp

LOADS = (0.1, 0.5, 0.9)

# The generator's polls bound the resolution, and slow the forwarder a little.
PAUSE_MICROSECONDS = 1


def measure(contender: Contender, load: float, seconds: float) -> dict[str, float]:
    """Finds the top rate right before each run, because the machine's speed drifts."""
    with contender.turn():
        mpps = load * contender.generator.run(seconds / 2, PAUSE_MICROSECONDS)["mpps"]
        return contender.generator.pace(seconds, PAUSE_MICROSECONDS, mpps) | {"mpps": mpps}


def row(contender: Contender, load: float, results: list[dict[str, float]]) -> list[str]:
    def figure(key: str) -> str:
        return report.text(report.spread(each[key] for each in results))

    lost = 1 - sum(each["received"] for each in results) / sum(each["due"] for each in results)
    names = [contender.workload.name, report.NAMES[contender.name], f"{load:.0%}"]
    return [*names, figure("mpps"), figure("median_us"), figure("p999_us"), f"{lost:.2%}"]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("perf/run latency", description=__doc__)
    compare.add_options(parser)
    parser.add_argument(
        "--workloads", nargs="+", choices=compare.WITH_VPP, default=[compare.HEADLINE]
    )
    options = parser.parse_args(arguments)
    machine.keep_off_the_forwarding_cpu()
    kinds: list[type[Contender]] = [Segue, Vpp] if options.vpp else [Segue]
    rows = []
    for name in options.workloads:
        with ExitStack() as stack:
            contenders = compare.start(name, kinds, ["zero-copy"], stack)
            cases = [(each, load) for load in LOADS for each in contenders]
            rounds = [
                [measure(*case, options.seconds) for case in cases] for _ in range(options.rounds)
            ]
            rows += [row(*case, list(results)) for case, results in zip(cases, zip(*rounds))]
    heading = ["Workload", "Forwarder", "Load", "Mpps", "Median, µs", "99.9th percentile, µs"]
    print(report.markdown([*heading, "Lost"], rows))


if __name__ == "__main__":
    main()

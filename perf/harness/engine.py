"""Runs the engine's benchmarks several times, and prints their medians and spread."""

import argparse
import json
import subprocess
from collections import defaultdict

from harness import machine, report

RELATIVE = {"ticks": 1, "rate_kept": 2}

# What is reported of each benchmark whose name starts with the pattern, and with how many decimals.
FIGURES = {
    "against_per_flow/(tenfold|16-lists|per-flow-ipv6|edge-(in|e)gress)/": RELATIVE,
    "list_down": RELATIVE,
    "classifier": RELATIVE,
    "liveness": {"probes/s": 0, "rate_kept": 3},
    "new_flows": {"flows/s": 0, "Gbit/s": 1},
    "software_rss": {"spread": 1, "forward": 1, "alone": 1},
    "instructions": {"ticks": 1},
    "lcores": {"Mpps": 1},
    "stages/(per-flow|one-policy|end|tenfold|edge-(in|e)gress)$": dict.fromkeys(
        ("load", "parse", "route", "endpoint", "steer", "rewrite"), 1
    ),
}


def measure(pattern: str, rounds: int) -> dict[str, list[dict[str, float]]]:
    """Returns the runs of each benchmark that matches the pattern."""
    command = [
        str(machine.BUILD / "perf/segue-bench"),
        f"--benchmark_filter=^{pattern}",
        "--benchmark_min_time=0.3",
        "--benchmark_format=json",
    ]
    runs = defaultdict(list)
    for _ in range(rounds):
        output = subprocess.run(command, check=True, capture_output=True).stdout
        for run in json.loads(output)["benchmarks"]:
            if "error_message" in run:
                raise ValueError(f"{run['name']}: {run['error_message']}")
            runs[run["name"].partition("/iterations")[0]].append(run)
    return runs


def main() -> None:
    parser = argparse.ArgumentParser("perf/run engine", description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--case", default="", help="run only the cases whose name has this text")
    options = parser.parse_args()
    for pattern, figures in FIGURES.items():
        if options.case not in pattern:
            continue
        rows = (
            [name]
            + [
                report.text(report.spread(run[key] for run in runs), digits)
                for key, digits in figures.items()
            ]
            for name, runs in measure(pattern, options.rounds).items()
        )
        print(report.markdown(["Benchmark", *figures], rows), flush=True)


if __name__ == "__main__":
    main()

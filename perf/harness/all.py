"""Runs every measurement of docs/performance.md in turn, and writes one report."""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

from harness import machine


def measurements(options: argparse.Namespace) -> dict[str, list[str]]:
    """Returns each harness module with its arguments."""
    vpp = ["--vpp", str(options.vpp)] if options.vpp else []
    against = ["--against", str(options.against)] if options.against else []

    def output(name: str) -> list[str]:
        return ["--output", str(options.output / name)]

    return {
        "compare": vpp + output("compare"),
        "latency": vpp,
        "engine": [],
        "rules": [],
        "tables": output("tables.json"),
        "scale": against + output("scale.json"),
        "pauses": output("pauses.json"),
        "paths": ["--changes", "3", *output("paths.json")],
        "footprint": [],
    }


def main() -> None:
    parser = argparse.ArgumentParser("perf/run all", description=__doc__)
    parser.add_argument("--vpp", type=Path, help="a vpp program, with vppctl beside it")
    parser.add_argument(
        "--against", type=Path, metavar="FOLDER", help="another build, to compare load times with"
    )
    parser.add_argument("--only", nargs="+", metavar="NAME", help="run only these measurements")
    parser.add_argument("--output", type=Path, default=machine.BUILD / "measurements")
    options = parser.parse_args()
    known = measurements(options)
    if unknown := set(options.only or ()) - set(known):
        parser.error(f"there is no measurement {min(unknown)}; choose from {', '.join(known)}")

    options.output.mkdir(parents=True, exist_ok=True)
    failed = []
    with (options.output / "report.md").open("w", buffering=1) as file:
        file.write(f"# {time.strftime('%F %T %Z')}\n\n{json.dumps(machine.describe())}\n")
        for name in options.only or known:
            print(f"Measuring: {name}", flush=True)
            command = [sys.executable, "-m", f"harness.{name}", *known[name]]
            done = subprocess.run(command, stdout=subprocess.PIPE, text=True)
            if done.returncode != 0:
                failed.append(name)
            file.write(f"\n## {name}{' (FAILED)' if done.returncode else ''}\n\n{done.stdout}")
    print(f"The report is {file.name}")
    if failed:
        sys.exit(f"These measurements failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()

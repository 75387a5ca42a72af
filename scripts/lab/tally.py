"""Adds up JUnit reports into the line `N passed, N failed, N skipped`.

Usage: tally.py FOLDER FAILED_STEPS [--no-skips]

The failure count is at least FAILED_STEPS, because a step can fail without a failed test, as when a
program crashes or a linter reports an error. With --no-skips, skipped tests count as failures.
"""

import sys
from collections import Counter
from pathlib import Path
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    if case.find("failure") is not None or case.find("error") is not None:
        return "failed"
    return "passed" if case.find("skipped") is None else "skipped"


def main(folder: Path, failed_steps: int, may_skip: bool) -> int:
    counts: Counter[str] = Counter()
    for report in sorted(folder.glob("**/*.xml")):
        for case in ElementTree.parse(report).iter("testcase"):
            counts[outcome(case)] += 1
            if (skipped := case.find("skipped")) is not None:
                reason = skipped.get("message", "").splitlines()[-1:]
                print(f"skipped {case.get('classname')}.{case.get('name')}:", *reason)
    failed = max(counts["failed"], failed_steps)
    if not may_skip:
        failed += counts.pop("skipped", 0)
    print(f"{counts['passed']} passed, {failed} failed, {counts['skipped']} skipped")
    return 1 if failed or not counts["passed"] else 0


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), int(sys.argv[2]), "--no-skips" not in sys.argv[3:]))

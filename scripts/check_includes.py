"""Checks the #include graph of the C++ source against the layout in CONTRIBUTING.md.

Usage: check_includes.py [ROOT]. It prints each problem, and exits with status 1 if there is one.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from os.path import commonpath
from pathlib import Path

Includes = Mapping[Path, list[Path]]

# The components that each component may include, besides itself.
MAY_INCLUDE = {"lib": (), "dataplane": ("lib",), "control": ("lib",)}

# The data plane knows nothing of BGP, candidate paths or the topology, so none of its files may
# reach these, even through another header.
HIDDEN_FROM_DATAPLANE = (
    Path("lib/bgp"),
    Path("lib/srdb"),
    Path("lib/policy/candidate_path.hpp"),
    Path("lib/config/config.hpp"),
)


def read_includes(root: Path) -> Includes:
    """The project's files that each source file includes. Unit tests are left out."""
    files = (
        file.relative_to(root)
        for component in MAY_INCLUDE
        for file in sorted((root / component).rglob("*"))
        if file.suffix in (".cpp", ".hpp", ".h")
    )
    pattern = re.compile(r'^#include "(.+)"', re.MULTILINE)
    return {
        file: [Path(name) for name in pattern.findall((root / file).read_text())]
        for file in files
        if file.parts[1] != "test"
    }


def reachable(starts: Iterable[Path], edges: Includes) -> set[Path]:
    seen = set(starts)
    pending = list(seen)
    while pending:
        new = set(edges.get(pending.pop(), ())) - seen
        seen |= new
        pending += new
    return seen


def find_cycle(includes: Includes) -> Iterator[str]:
    """Compares folders with their siblings, so that a folder counts with all that is inside it."""
    edges: dict[Path, dict[Path, str]] = defaultdict(dict)
    for file, headers in includes.items():
        for header in headers:
            depth = len(Path(commonpath([file.parent, header.parent])).parts) + 1
            user, used = (Path(*each.parent.parts[:depth]) for each in (file, header))
            if user != used:
                # A name with "*" stands for the files of a folder without its subfolders.
                user, used = (f / "*" if len(f.parts) < depth else f for f in (user, used))
                edges[user].setdefault(used, f"{file} includes {header}")
    try:
        TopologicalSorter(edges).prepare()
    except CycleError as error:
        cycle = error.args[1][::-1]
        steps = (edges[user][used] for user, used in zip(cycle, cycle[1:]))
        yield f"cycle: {' -> '.join(map(str, cycle))} ({'; '.join(steps)})"


def find_forbidden_includes(includes: Includes) -> Iterator[str]:
    for file, headers in includes.items():
        component = file.parts[0]
        for header in headers:
            if header.parts[0] not in (component, *MAY_INCLUDE[component]):
                yield f"{file}: {component}/ may not include {header}"
            elif component == "dataplane" and header.parts[0] == "lib":
                for reached in sorted(reachable([header], includes)):
                    if any(reached.is_relative_to(each) for each in HIDDEN_FROM_DATAPLANE):
                        yield f"{file}: {header} brings {reached} into the data plane"
                        break


def find_unshared_headers(includes: Includes) -> Iterator[str]:
    """A header counts as used by a side if that side includes it, or links code that does."""
    links = {file: [*headers, file.with_suffix(".cpp")] for file, headers in includes.items()}
    # Each side checks the whole configuration file, and so links all of its readers.
    readers = [file for file in includes if file.parent == Path("lib/config/reader")]
    for file in readers:
        links[file] += readers
    for side in ("dataplane", "control"):
        used = reachable((file for file in includes if file.parts[0] == side), links)
        for file in includes:
            if file.parts[0] == "lib" and file.suffix == ".hpp" and file not in used:
                yield f"{file}: {side}/ does not use it, so it does not belong in lib/"


def find_problems(root: Path) -> list[str]:
    includes = read_includes(root)
    checks = (find_cycle, find_forbidden_includes, find_unshared_headers)
    return [problem for check in checks for problem in check(includes)]


if __name__ == "__main__":
    problems = find_problems(Path(sys.argv[1] if len(sys.argv) > 1 else "."))
    for line in problems:
        print(line, file=sys.stderr)
    sys.exit(1 if problems else 0)

"""The machine under test: its two CPUs, the built programs, and its description."""

import json
import os
import platform
import re
import socket
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Iterator

from lab.process import Headend

BUILD = Path(os.environ.get("SEGUE_BUILD", Path(__file__).resolve().parents[2] / "build"))
SEGUE = BUILD / "segue"

CPUS = sorted(os.sched_getaffinity(0))
FORWARDING_CPU = CPUS[-1]
OTHER_CPU = CPUS[0]


def keep_off_the_forwarding_cpu() -> None:
    """Moves this process, and every child that it starts, off the forwarding CPU."""
    if FORWARDING_CPU == OTHER_CPU:
        raise SystemExit("This measurement needs two CPUs.")
    os.sched_setaffinity(0, {OTHER_CPU})


def isolate(module: str) -> None:
    """Restarts the measurement in new network and mount namespaces, which vanish on exit."""
    if "SEGUE_ISOLATED" in os.environ:
        return
    os.environ["SEGUE_ISOLATED"] = "1"
    script = 'mount -t tmpfs tmpfs /run && exec "$@"'
    again = [sys.executable, "-m", f"harness.{module}", *sys.argv[1:]]
    os.execvp("unshare", ["unshare", "--net", "--mount", "sh", "-c", script, "sh", *again])


@contextmanager
def workspace() -> Iterator[tuple[ExitStack, Path]]:
    """Yields a folder in memory, and an ExitStack that unwinds before the folder is removed."""
    with tempfile.TemporaryDirectory(
        prefix="segue-", dir="/dev/shm"
    ) as folder, ExitStack() as stack:
        yield stack, Path(folder)


def field(file: str, name: str) -> str:
    found = re.search(rf"^{name}\s*:\s*(.*)$", Path(file).read_text(), re.MULTILINE)
    return found.group(1) if found else "0"


def free_huge_mebibytes() -> int:
    size = int(field("/proc/meminfo", "Hugepagesize").split()[0])
    return int(field("/proc/meminfo", "HugePages_Free")) * size >> 10


def mebibytes(headend: Headend) -> float:
    """Returns the resident memory of both daemons, including the packet buffers."""
    files = [f"/proc/{headend.daemon(name)}/status" for name in ("control", "dataplane")]
    return (
        sum(int(field(file, key).split()[0]) for file in files for key in ("VmRSS", "HugetlbPages"))
        / 1024
    )


def ask(headend: Headend, topic: str) -> list[Any]:
    """Does what `segue show` does, without the milliseconds that the CLI takes to start."""
    with socket.socket(socket.AF_UNIX) as link:
        link.connect(str(headend.run_dir / "control.sock"))
        link.sendall(json.dumps({"show": topic}).encode() + b"\n")
        with link.makefile("rb") as lines:
            return [json.loads(line) for line in lines if line.strip()]


def describe() -> dict[str, str | int]:
    return {
        "cpu": field("/proc/cpuinfo", "model name"),
        "cpu_family": field("/proc/cpuinfo", "cpu family"),
        "mhz": field("/proc/cpuinfo", "cpu MHz"),
        "kernel": platform.release(),
        "free_huge_mib": free_huge_mebibytes(),
    }

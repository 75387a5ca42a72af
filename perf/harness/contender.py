"""The forwarders under test, each with its own generator.

They all share one CPU, so each is stopped between its turns.
"""

import json
import os
import signal
import subprocess
from abc import ABC, abstractmethod
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Iterator

from harness import expected, machine
from harness import workload as net
from harness.generator import Generator, dpdk_device
from harness.workload import Workload
from lab import testpmd
from lab.netns import Namespace
from lab.process import Headend
from lab.wait import until

SAMPLE = 4096
WARM_UP_SECONDS = 0.15


class Contender(ABC):
    name: str

    def __init__(
        self, workload: Workload, mode: str, folder: Path, log2_ring_size: int = 10
    ) -> None:
        self.workload = workload
        self.mode = mode
        self.folder = folder / f"{self.name}-{mode}"
        self.log2_ring_size = log2_ring_size
        self.socket = self.folder / "memif.sock"
        self.device = dpdk_device(self.socket, mode, log2_ring_size)

    @abstractmethod
    def launch(self, stack: ExitStack) -> int:
        """Starts the forwarder with its tables, and returns the id of the process that polls."""

    @abstractmethod
    def check(self, outputs: list[bytes]) -> None:
        """Raises unless `outputs` is the correct result for the workload's first frames."""

    def connected(self) -> None:
        """Does any setup that has to wait for the link."""

    def start(self, stack: ExitStack) -> None:
        def start_generator() -> Generator:
            frames = self.workload.frames_file
            return stack.enter_context(
                Generator(self.socket, frames, self.mode, self.log2_ring_size)
            )

        self.folder.mkdir()
        if self.mode == "zero-copy":
            self.generator = start_generator()
            until(self.socket.exists, "the generator to listen")
        self.pid = self.launch(stack)
        stack.callback(os.kill, self.pid, signal.SIGCONT)
        if self.mode == "copy":
            until(self.socket.exists, f"{self.name} to listen")
            self.generator = start_generator()
        self.connected()
        with self.turn():
            self.check(self.generator.sample(SAMPLE))

    @contextmanager
    def turn(self) -> Iterator[None]:
        os.kill(self.pid, signal.SIGCONT)
        self.generator.run(WARM_UP_SECONDS)
        yield
        os.kill(self.pid, signal.SIGSTOP)

    def measure(self, seconds: float) -> dict[str, float]:
        with self.turn():
            return self.generator.run(seconds)


class Segue(Contender):
    name = "segue"
    more_config = ""

    def launch(self, stack: ExitStack) -> int:
        file = self.folder / "headend.toml"
        file.write_text(
            self.workload.segue_network(self.folder / "run", self.device, machine.FORWARDING_CPU)
            + self.workload.segue_tables()
            + self.more_config
        )
        host = None
        if self.workload.customers:
            host = stack.enter_context(Namespace(f"{self.workload.name}-{self.mode}"))
            # Linux must send nothing of its own, or the generator would count it.
            host.sysctl("ipv6/conf/default/addr_gen_mode", 1)
        prefix = host.prefix if host else ()
        self.headend: Headend = stack.enter_context(Headend(machine.SEGUE, file, prefix))
        self.host = host
        return until(lambda: self.headend.daemon("dataplane"), "the data plane")

    def connected(self) -> None:
        """Gives an edge the ECMP routes that an IGP would."""
        if self.host:
            host = self.host
            until(lambda: "LOWER_UP" in host.json("link show sg-core")[0]["flags"], "the link")
            hops = " ".join(
                f"nexthop via {each} dev sg-core onlink"
                for each in (net.NEIGHBOR, net.SECOND_NEIGHBOR)
            )
            host.ip(*(f"-6 route add {each} {hops}" for each in net.CORE_PREFIXES))
            self.headend.await_route(net.CORE_PREFIXES[-1])

    def check(self, outputs: list[bytes]) -> None:
        expected.check(self.workload, outputs, strict=True)


class Testpmd(Contender):
    """The upper bound: testpmd moves packets without processing them."""

    name = "testpmd"

    def launch(self, stack: ExitStack) -> int:
        huge = machine.free_huge_mebibytes() >= 256
        memory = "--in-memory" if huge else "--no-huge --no-shconf -m 256"
        cpus = f"--lcores=0@{machine.OTHER_CPU},1@{machine.FORWARDING_CPU}"
        process = stack.enter_context(
            testpmd.Testpmd(
                [cpus, *memory.split(), f"--vdev={self.device}"],
                ["--forward-mode=io", "--port-topology=loop", "--burst=256", "--mbcache=512"],
                self.folder,
            )
        )
        return int(process.child.pid)

    def check(self, outputs: list[bytes]) -> None:
        if outputs != self.workload.frames(len(outputs)):
            raise ValueError("testpmd changed or reordered frames")


def segue_engine_ticks(workload: str, seconds: float) -> float:
    """Returns the engine's TSC ticks per packet, from the Google Benchmark of the workload."""
    output = subprocess.run(
        [
            "taskset",
            "-c",
            str(machine.FORWARDING_CPU),
            str(machine.BUILD / "perf/segue-bench"),
            f"--benchmark_filter=^engine/{workload}$",
            f"--benchmark_min_time={seconds}",
            "--benchmark_format=json",
        ],
        check=True,
        capture_output=True,
    ).stdout
    return float(json.loads(output)["benchmarks"][0]["ticks"])

"""Measures the longest pause of segue-control's event loop during each kind of large job.

Another process asks for `show peer` every millisecond. An answer waits for whatever the loop is
doing and has queued, so the slowest answer is an upper bound on the longest pause. segue-control
and that process share the CPU of an idle worker, and everything else runs on the other CPU.
"""

import argparse
import json
import multiprocessing
import os
import signal
import socket
import struct
import subprocess
import time
import urllib.request
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Iterator

from harness import machine, report, scale, tables
from harness.updates import PARENT_COLOR, await_routes, bgp_config, colored_update
from harness.updates import numbered_sid, policy_update
from harness.workload import NEIGHBOR_MAC, network_config
from lab import memif
from lab.process import Headend, free_port
from lab.speaker import UPDATE, Speaker, message
from lab.wait import until

SECONDS_BETWEEN_REQUESTS = 0.001
IDLE_SECONDS = 2
# A restart time of 120 s, and IPv4 unicast with its forwarding state preserved (RFC 4724).
GRACEFUL_RESTART = struct.pack("!BBHHBB", 64, 6, 120, 1, 1, 0x80)
END_OF_RIB = message(UPDATE, bytes(4))


def time_requests(path: Path, pipe: Connection) -> None:
    """Sends requests until the pipe says to stop, and replies with the slowest one's seconds.

    Each connection is made before the previous request, so that only the answer is timed.
    """

    def connect() -> socket.socket:
        link = socket.socket(socket.AF_UNIX)
        link.settimeout(30)
        link.connect(str(path))
        return link

    os.sched_setaffinity(0, {machine.FORWARDING_CPU})
    longest, waiting = 0.0, connect()
    pipe.send("started")
    while not pipe.poll(SECONDS_BETWEEN_REQUESTS):
        link, waiting = waiting, connect()
        with link:
            asked = time.perf_counter()
            link.sendall(b'{"show":"peer"}\n')
            if not link.recv(65536):
                raise ConnectionError("segue-control did not answer")
            longest = max(longest, time.perf_counter() - asked)
    pipe.send(longest)


class Subject:
    """A headend, and the longest pause in milliseconds of each job that it has been given."""

    def __init__(self, stack: ExitStack, segue: Path, folder: Path, configuration: str) -> None:
        self.file = folder / "headend.toml"
        self.write(configuration)
        self.headend: Headend = stack.enter_context(Headend(segue, self.file))
        self.pauses: dict[str, float] = {}
        os.sched_setaffinity(self.pid("control"), {machine.FORWARDING_CPU})

    def write(self, configuration: str) -> None:
        self.file.write_text(configuration.replace("[dataplane]", '[dataplane]\nidle = "adaptive"'))

    def pid(self, daemon: str) -> int:
        return until(lambda: self.headend.daemon(daemon), f"segue-{daemon} to run")

    def counters(self) -> Any:
        return machine.ask(self.headend, "counters")[0]

    @contextmanager
    def job(self, name: str) -> Iterator[None]:
        """The job lasts until the block has ended and no change is pending."""
        ours, theirs = multiprocessing.Pipe()
        # A fork would keep the BGP connections open after this process has closed them.
        client = multiprocessing.get_context("spawn").Process(
            target=time_requests, args=(self.headend.run_dir / "control.sock", theirs), daemon=True
        )
        client.start()
        theirs.close()
        try:
            ours.recv()
            yield
            self.await_counter("pending_changes", 0)
            ours.send("stop")
            self.pauses[name] = 1000 * ours.recv()
        finally:
            client.kill()
            client.join()

    def run(self, *words: str) -> None:
        command = [str(self.headend.segue), "--run-dir", str(self.headend.run_dir), *words]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

    def reload(self, configuration: str) -> None:
        self.write(configuration)
        self.run("reload")

    def restart_the_dataplane(self) -> None:
        def replays() -> int:
            return self.headend.log().count("programming the data plane")

        before = replays()
        os.kill(self.pid("dataplane"), signal.SIGKILL)
        until(lambda: replays() > before, "the replay to begin")
        self.await_counter("dataplane", "forwarding")

    def await_counter(self, name: str, value: int | str) -> None:
        until(lambda: bool(self.counters()[name] == value), f"{name} to be {value}", 300)


def with_full_tables(segue: Path, prefixes: int) -> dict[str, float]:
    with machine.workspace() as (stack, folder):
        port, streams = free_port(), tables.write_streams(prefixes, folder)
        subject = Subject(stack, segue, folder, tables.headend_config(folder, port))
        configured = subject.counters()["prefixes"]
        restarting, lost = stack.enter_context(ExitStack()), stack.enter_context(ExitStack())
        speakers = [
            tables.connect(restarting, port, 0, GRACEFUL_RESTART),
            tables.connect(lost, port, 1),
        ]
        with subject.job("Nothing, which shows the machine's own delays"):
            time.sleep(IDLE_SECONDS * prefixes / 1_000_000)
        with subject.job("Loading two full tables"):
            tables.send(speakers, streams)
            await_routes(subject.headend, 2 * prefixes)
        with subject.job("Listing them"):
            subject.run("show", "route", "--json")
        with subject.job("Loss and return of one table's next hop"):
            subject.reload(tables.headend_config(folder, port, tables.NEXT_HOPS[1:]))
            subject.await_counter("pending_changes", 0)
            subject.reload(tables.headend_config(folder, port))
        with subject.job("Replay of the tables after a data-plane restart"):
            subject.restart_the_dataplane()
        with subject.job("Loss of a peer"):
            lost.close()
            await_routes(subject.headend, prefixes)
        with subject.job("Graceful-restart sweep of a table"):
            restarting.close()
            await_routes(subject.headend, 0)
            subject.await_counter("prefixes", configured + prefixes)
            tables.connect(restarting, port, 0, GRACEFUL_RESTART).send(END_OF_RIB)
            subject.await_counter("prefixes", configured)
        return subject.pauses


def routes_to(endpoint: str, count: int) -> bytes:
    """Returns UPDATEs for that many colored /48s, which all have one next hop."""
    nlri = [struct.pack("!BHI", 48, 0x2400, i * 2654435761 % 2**32) for i in range(count)]
    return b"".join(
        colored_update(b"".join(nlri[i : i + 10]), endpoint) for i in range(0, count, 10)
    )


def with_policies(segue: Path, policies: int, prefixes: int) -> dict[str, float]:
    # No route leads to this endpoint, so its routes resolve only while their policy is valid.
    endpoint = "3fff::1"
    with machine.workspace() as (stack, folder):
        port, metrics = free_port(), f"127.0.0.1:{free_port()}"
        device = memif.device(0, folder / "memif.sock")
        configuration = (
            network_config(folder / "run", device, machine.FORWARDING_CPU)
            + f'[metrics]\nlisten = "{metrics}"\nmax-series = 1000000\n'
            + bgp_config(port)
        )
        stream, routes = scale.write_streams(policies, folder)[0], routes_to(endpoint, prefixes)
        subject = Subject(stack, segue, folder, configuration)
        session = stack.enter_context(ExitStack())
        speaker = session.enter_context(Speaker.connect(port)).establish()

        def set_first_sid(sid: str, valid_policies: int) -> None:
            speaker.send(policy_update(endpoint, PARENT_COLOR, [(1, [sid])]))
            subject.await_counter("valid_policies", valid_policies)
            subject.await_counter("pending_changes", 0)

        with subject.job("Loading the policies"):
            speaker.send(stream)
            await_routes(subject.headend, policies)
        with subject.job("Listing the policies"):
            subject.run("show", "policy", "--json")
        with subject.job("Scraping up to a million series"):
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with direct.open(f"http://{metrics}/metrics", timeout=300) as page:
                while page.read(1 << 20):
                    pass
        with subject.job("A change of the neighbor under all the policies"):
            subject.reload(configuration.replace(NEIGHBOR_MAC, "02:00:00:00:0f:03"))
        with subject.job("Replay of the policies after a data-plane restart"):
            subject.restart_the_dataplane()
        set_first_sid(numbered_sid(4, 0, 1), policies + 1)
        with subject.job("Loading a full table onto one policy"):
            speaker.send(routes)
            await_routes(subject.headend, policies + 1 + prefixes)
        with subject.job("Failure and repair of that policy"):
            set_first_sid("3fff::2", policies)
            set_first_sid(numbered_sid(4, 0, 1), policies + 1)
        with subject.job("Loss of the peer that sent the policies and the table"):
            session.close()
            subject.await_counter("policies", 0)
        return subject.pauses


def measure(prefixes: int = 1_000_000, rounds: int = 3, segue: Path = machine.SEGUE) -> Any:
    """Returns each job's longest pause in milliseconds. There is a policy for ten prefixes."""
    machine.keep_off_the_forwarding_cpu()
    runs = [
        with_full_tables(segue, prefixes) | with_policies(segue, prefixes // 10, prefixes)
        for _ in range(rounds)
    ]
    pauses = {job: report.spread(run[job] for run in runs) for job in runs[0]}
    return {"prefixes": prefixes, "rounds": rounds, "pauses_ms": pauses}


def table(results: Any) -> str:
    prefixes = results["prefixes"]
    return report.markdown(
        [f"With {prefixes:,} prefixes, or {prefixes // 10:,} policies", "Longest pause, ms"],
        ([job, report.text(figure)] for job, figure in results["pauses_ms"].items()),
    )


def main() -> None:
    parser = argparse.ArgumentParser("perf/run pauses", description=__doc__)
    parser.add_argument("--prefixes", type=int, default=1_000_000, help="ten for each policy")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--segue", type=Path, default=machine.SEGUE, help="another build's `segue`")
    parser.add_argument("--output", type=Path, default=machine.BUILD / "pauses.json")
    options = parser.parse_args()
    results = measure(options.prefixes, options.rounds, options.segue)
    options.output.write_text(json.dumps({"machine": machine.describe(), **results}, indent=1))
    print(table(results), end="")


if __name__ == "__main__":
    main()

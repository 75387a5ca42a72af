"""Measures how fast policies follow the topology, and how long the control process pauses.

The network is random, with ten links for each node. The headend's only neighbor has two links into
it. For dynamic paths, each change swaps which of the two has the lower delay. For explicit lists,
each change replaces the SID of the first node that they name. Either change moves the policies.

A pause is measured from outside, as the time that `show peer` or `show counters` takes to answer.
An answer waits for the rest of one turn of the event loop and for part of the next, and the harness
shares a CPU with the control process. So the figure is usually too high. It is too low by at most
the 2 ms between two questions.
"""

import argparse
import json
import random
import socket
import statistics
import struct
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable, Iterable, NamedTuple

from harness import machine, report
from harness.workload import network_config
from lab import link_state, memif
from lab.process import Headend, free_port
from lab.speaker import KEEPALIVE, Speaker, message

HEADEND, NEIGHBOR, FIRST_HUB, SECOND_HUB = 1, 2, 3, 4
SLOW = 1_000_000
POLL_SECONDS = 0.002
TIMEOUT_SECONDS = 300
PHASES = {"load": "first load", "change": "change", "show": "show topology", "loss": "peer lost"}


def dynamic(constraints: str = "") -> str:
    return f'dynamic = {{metric = "delay"{constraints}}}'


def by_name(endpoint: str) -> str:
    segments = f'{{node = "{link_state.address(FIRST_HUB)}"}}, {{node = "{endpoint}"}}'
    return f"segment-lists = [{{segments = [{segments}]}}]"


def swap_delays(turn: int) -> bytes:
    return link_state.link(NEIGHBOR, FIRST_HUB, 10, 1 if turn % 2 else SLOW)


def swap_sids(turn: int) -> bytes:
    """Announces or withdraws a SID of algorithm 1, which is preferred to the hub's other SID."""
    sid = link_state.tlv(518, link_state.octets(link_state.sid(FIRST_HUB, 0xFFFF)))
    name = link_state.nlri(link_state.SRV6_SID, FIRST_HUB, sid)
    if turn % 2:
        return link_state.withdraw(name)
    return link_state.announce(name, link_state.tlv(1250, struct.pack("!HxB", 1, 1)))


class Case(NamedTuple):
    path: Callable[[int, str], str]  # From a policy's index and endpoint, to its candidate path.
    change: Callable[[int], bytes] = swap_delays
    node_factor: int = 1
    policy_factor: int = 1
    has_prefixes: bool = False
    is_cut_short: bool = False  # The search takes minutes, so only its start is measured.


CASES = {
    "one intent": Case(lambda *_: dynamic()),
    "an intent for each policy": Case(lambda i, _: dynamic(f", exclude-srlgs = [{i}]")),
    "a limit of 3 SIDs, which most paths exceed": Case(lambda *_: dynamic(", max-sids = 3")),
    "one intent, ten times the nodes": Case(lambda *_: dynamic(), node_factor=10),
    "explicit lists, ten times the nodes and policies": Case(
        lambda _, endpoint: by_name(endpoint),
        swap_sids,
        node_factor=10,
        policy_factor=10,
        has_prefixes=True,
    ),
    "a limit of 3 SIDs, ten times the nodes": Case(
        lambda *_: dynamic(", max-sids = 3"), node_factor=10, is_cut_short=True
    ),
}


def network(nodes: int) -> bytes:
    rng = random.Random(1)
    core = range(FIRST_HUB, nodes + 1)
    pairs = {
        (HEADEND, NEIGHBOR),
        (NEIGHBOR, FIRST_HUB),
        (NEIGHBOR, SECOND_HUB),
        *zip(core, core[1:]),
    }
    while len(pairs) < 10 * nodes:
        near, far = sorted(rng.sample(core, 2))
        pairs.add((near, far))
    parts = [link_state.node(HEADEND, b"", "192.0.2.1"), *map(link_state.node, range(2, nodes + 1))]
    for near, far in sorted(pairs):
        igp, delay = rng.randint(1, 100), rng.randint(100, 10_000)
        parts += [link_state.link(near, far, igp, delay), link_state.link(far, near, igp, delay)]
    return b"".join(parts)


def prefixes(router: int) -> bytes:
    """Returns the UPDATEs that announce a router's loopback address and its locator."""

    def name(address: str, length: int) -> bytes:
        prefix = bytes([length]) + link_state.octets(address)[: length // 8]
        return link_state.nlri(link_state.IPV6_PREFIX, router, link_state.tlv(265, prefix))

    return link_state.announce(name(link_state.address(router), 128)) + link_state.announce(
        name(link_state.sid(router), 64), link_state.tlv(1162, bytes(8))
    )


class Session:
    """A BGP-LS session with a hold time of 3 seconds, so that a keepalive is due each second."""

    def __init__(self, stack: ExitStack, port: int) -> None:
        self.speaker: Speaker = stack.enter_context(Speaker.connect(port))
        self.speaker.establish(hold_time=3, families=[link_state.FAMILY])
        self.sending = threading.Lock()
        self.longest_silence = 0.0
        self.ending = False
        self.listener = threading.Thread(target=self.listen)
        self.listener.start()
        stack.callback(self.stop_listening)

    def stop_listening(self) -> None:
        self.ending = True
        self.listener.join()

    def send(self, messages: bytes) -> None:
        with self.sending:
            self.speaker.send(messages)

    def listen(self) -> None:
        last = answered = time.perf_counter()
        while not self.ending:
            self.speaker.receive()
            now = time.perf_counter()
            self.longest_silence, last = max(self.longest_silence, now - last), now
            if now - answered > 0.5 and not self.sending.locked():
                self.send(message(KEEPALIVE))
                answered = now


class Monitor:
    """Causes events, and keeps the longest time that the headend took to answer in each phase."""

    def __init__(self, stack: ExitStack, headend: Headend, session: Session) -> None:
        self.headend = headend
        self.session = session
        self.background = stack.enter_context(ThreadPoolExecutor(1))
        self.longest_answer_ms: dict[str, float] = {}
        self.next_link = self.connect()
        stack.callback(lambda: self.next_link.close())

    def connect(self) -> socket.socket:
        link = socket.socket(socket.AF_UNIX)
        link.connect(str(self.headend.run_dir / "control.sock"))
        return link

    def ask(self, phase: str, topic: str) -> Any:
        """Uses a connection that was opened earlier, since accepting one takes a turn too."""
        began = time.perf_counter()
        link, self.next_link = self.next_link, self.connect()
        with link, link.makefile("rb") as lines:
            link.sendall(json.dumps({"show": topic}).encode() + b"\n")
            answer = json.loads(lines.readline())
        taken = 1000 * (time.perf_counter() - began)
        self.longest_answer_ms[phase] = max(self.longest_answer_ms.get(phase, 0), taken)
        return answer

    def is_settled(self, phase: str) -> bool:
        return not self.ask(phase, "counters")["pending_changes"]

    def time(self, cause: Callable[[], None], is_over: Callable[[], bool]) -> float:
        """Runs `cause` in the background, and returns the seconds until both have finished."""
        began = time.perf_counter()
        running = self.background.submit(cause)
        while not (is_over() and running.done()):
            if time.perf_counter() - began > TIMEOUT_SECONDS:
                raise TimeoutError("the headend never settled")
            time.sleep(POLL_SECONDS)
        running.result()
        return time.perf_counter() - began

    def apply(self, phase: str, messages: bytes, patience: float = TIMEOUT_SECONDS) -> float:
        """Times UPDATEs until they are applied, or for `patience` seconds after they are read."""
        expected = self.ask(phase, "peer")["updates"] + messages.count(b"\xff" * 16)
        read_at = None

        def is_over() -> bool:
            nonlocal read_at
            if read_at is None and self.ask(phase, "peer")["updates"] < expected:
                return False
            read_at = read_at or time.perf_counter()
            return self.is_settled(phase) or time.perf_counter() - read_at > patience

        return self.time(lambda: self.session.send(messages), is_over)

    def show_topology(self, color: int, endpoint: str) -> float:
        """Times the listing of the topology with one policy's path marked."""

        def read_all() -> None:
            request = {"show": "topology", "color": color, "endpoint": endpoint}
            with self.connect() as link:
                link.sendall(json.dumps(request).encode() + b"\n")
                while link.recv(1 << 20):
                    pass

        return self.time(read_all, lambda: self.is_settled("show"))

    def lose_peer(self) -> float:
        self.session.stop_listening()
        return self.time(
            lambda: self.session.speaker.socket.shutdown(socket.SHUT_RDWR),
            lambda: self.ask("loss", "peer")["router_id"] is None and self.is_settled("loss"),
        )


def start(stack: ExitStack, folder: Path, port: int, policies: str) -> Headend:
    file = folder / "headend.toml"
    file.write_text(
        network_config(
            folder / "run", memif.device(0, folder / "memif.sock"), machine.FORWARDING_CPU
        )
        + f'[bgp]\nlisten = ["127.0.0.1:{port}"]\n[[bgp.peer]]\naddress = "127.0.0.1"\n'
        + 'asn = 65000\npassive = true\nhold-time = 3\nfamilies = ["link-state"]\n'
        + policies
    )
    headend: Headend = stack.enter_context(Headend(machine.SEGUE, file))
    return headend


def installed_lists(headend: Headend) -> list[Any]:
    shown = machine.ask(headend, "policy")
    if not all(each["installed"] for each in shown):
        raise ValueError("a policy is not installed")
    return [each["candidate_paths"][0]["segment_lists"][0]["segments"] for each in shown]


def measure_case(
    case: Case, nodes: int, policies: int, changes: int, search_seconds: float
) -> dict[str, Any]:
    step = max(1, nodes // policies)
    endpoints = [link_state.address(FIRST_HUB + i * step % (nodes - 2)) for i in range(policies)]
    text = "".join(
        f'[[policy]]\ncolor = {i + 1}\nendpoint = "{endpoint}"\n'
        f"candidate-path = [{{{case.path(i, endpoint)}}}]\n"
        for i, endpoint in enumerate(endpoints)
    )
    updates = network(nodes) + link_state.link(NEIGHBOR, SECOND_HUB, 10, SLOW // 2)
    if case.has_prefixes:
        updates += b"".join(map(prefixes, range(NEIGHBOR, nodes + 1)))
    result: dict[str, Any] = {"nodes": nodes, "policies": policies}
    with machine.workspace() as (stack, folder):
        port = free_port()
        headend = start(stack, folder, port, text)
        headend.await_settled()
        session = Session(stack, port)
        monitor = Monitor(stack, headend, session)
        if case.is_cut_short:
            monitor.apply("load", updates, search_seconds)
        else:
            result["load_seconds"] = monitor.apply("load", updates)
            times, moved = [], []
            for turn in range(changes):
                before = installed_lists(headend)
                times.append(monitor.apply("change", case.change(turn)))
                moved.append(sum(old != new for old, new in zip(before, installed_lists(headend))))
            result["change_seconds"] = report.spread(times)
            result["lists_moved"] = statistics.median(moved)
            result["show_seconds"] = monitor.show_topology(policies, endpoints[-1])
            result["loss_seconds"] = monitor.lose_peer()
        result["longest_answer_ms"] = monitor.longest_answer_ms
        result["longest_silence_seconds"] = session.longest_silence
    return result


def measure(
    nodes: int = 1000,
    policies: int = 1000,
    changes: int = 5,
    search_seconds: float = 10,
    cases: Iterable[str] = CASES,
) -> dict[str, Any]:
    """Returns the results by case. Call machine.keep_off_the_forwarding_cpu() first."""
    results = {}
    for name in cases:
        case = CASES[name]
        size = (case.node_factor * nodes, case.policy_factor * policies)
        results[name] = measure_case(case, *size, changes, search_seconds)
    return results


def table(results: dict[str, Any]) -> str:
    """Formats what measure() returns as Markdown. A dash stands for what was not measured."""

    def cell(figures: dict[str, Any], key: str, digits: int) -> str:
        figure = figures.get(key)
        if figure is None:
            return "-"
        return report.text(figure, digits) if isinstance(figure, dict) else f"{figure:.{digits}f}"

    columns = {
        "change_seconds": ("A change, s", 3),
        "lists_moved": ("Lists moved", 0),
        "load_seconds": ("First load, s", 2),
        "show_seconds": ("Show topology, s", 2),
        "loss_seconds": ("Peer lost, s", 2),
        "longest_silence_seconds": ("Longest silence, s", 2),
    }
    headings = [heading for heading, _ in columns.values()]
    headings.append(f"Longest answer, ms ({' / '.join(PHASES.values())})")
    rows = (
        [
            name,
            *(cell(result, key, digits) for key, (_, digits) in columns.items()),
            " / ".join(cell(result["longest_answer_ms"], phase, 1) for phase in PHASES),
        ]
        for name, result in results.items()
    )
    return report.markdown(["", *headings], rows)


def main() -> None:
    parser = argparse.ArgumentParser("perf/run paths", description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--policies", type=int, default=1000)
    parser.add_argument("--changes", type=int, default=5)
    parser.add_argument(
        "--search-seconds", type=float, default=10, help="how long to watch the longest search"
    )
    parser.add_argument("--case", default="", help="run only the cases whose name has this text")
    parser.add_argument("--output", type=Path, help="a file for the results, as JSON")
    options = parser.parse_args()
    machine.keep_off_the_forwarding_cpu()
    cases = [name for name in CASES if options.case in name]
    results = measure(
        options.nodes, options.policies, options.changes, options.search_seconds, cases
    )
    if options.output:
        options.output.write_text(json.dumps(results, indent=2))
    print(table(results))


if __name__ == "__main__":
    main()

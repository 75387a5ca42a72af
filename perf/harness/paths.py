"""Measures how fast dynamic policies follow a link change, and whether keepalives stay on time.

The network is random, with ten links for each node. The headend's only neighbor has two links into
it. Each change swaps which of the two has the lower delay, which moves every policy.
"""

import argparse
import random
import statistics
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Callable

from harness import machine, report
from harness.workload import network_config
from lab import link_state, memif
from lab.process import Headend, free_port
from lab.speaker import KEEPALIVE, Speaker, message

HEADEND, NEIGHBOR, FIRST_HUB, SECOND_HUB = 1, 2, 3, 4
SLOW = 1_000_000

CASES: dict[str, tuple[int, Callable[[int], str]]] = {
    "one intent": (1, lambda _: ""),
    "an intent for each policy": (1, lambda i: f", exclude-srlgs = [{i}]"),
    "a limit of 3 SIDs, which most paths exceed": (1, lambda _: ", max-sids = 3"),
    "one intent, ten times the nodes": (10, lambda _: ""),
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


class Session:
    """A BGP-LS session with a hold time of 3 seconds, so that a keepalive is due each second."""

    def __init__(self, stack: ExitStack, port: int) -> None:
        self.speaker: Speaker = stack.enter_context(Speaker.connect(port))
        self.speaker.establish(hold_time=3, families=[link_state.FAMILY])
        self.sending = threading.Lock()
        self.longest_silence = 0.0
        self.ending = False
        listener = threading.Thread(target=self.listen)
        listener.start()
        stack.callback(listener.join)
        stack.callback(setattr, self, "ending", True)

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


def measure(
    nodes: int, policies: int, constraints: Callable[[int], str], changes: int
) -> list[str]:
    step = max(1, nodes // policies)
    text = "".join(
        f"[[policy]]\ncolor = {i + 1}\n"
        f'endpoint = "{link_state.address(FIRST_HUB + i * step % (nodes - 2))}"\n'
        f'candidate-path = [{{dynamic = {{metric = "delay"{constraints(i)}}}}}]\n'
        for i in range(policies)
    )
    updates = network(nodes)
    with machine.workspace() as (stack, folder):
        port = free_port()
        headend = start(stack, folder, port, text)
        session = Session(stack, port)
        waits = []

        def settle(messages: bytes) -> float:
            """Returns the seconds until the headend has received and applied all the messages."""
            expected = machine.ask(headend, "peer")[0]["updates"] + messages.count(b"\xff" * 16)
            began = time.perf_counter()
            session.send(messages)
            while True:
                asked = time.perf_counter()
                done = machine.ask(headend, "peer")[0]["updates"] >= expected
                waits.append(time.perf_counter() - asked)
                if done and not machine.ask(headend, "counters")[0]["pending_changes"]:
                    return time.perf_counter() - began
                if asked - began > 300:
                    raise TimeoutError("the policies never settled")
                time.sleep(0.005)

        def lists() -> list[Any]:
            shown = machine.ask(headend, "policy")
            if not all(each["installed"] for each in shown):
                raise ValueError("a policy is not installed")
            return [each["candidate_paths"][0]["segment_lists"][0]["segments"] for each in shown]

        load = settle(updates + link_state.link(NEIGHBOR, SECOND_HUB, 10, SLOW // 2))
        times, moved = [], []
        for turn in range(changes):
            before = lists()
            times.append(settle(link_state.link(NEIGHBOR, FIRST_HUB, 10, 1 if turn % 2 else SLOW)))
            moved.append(sum(old != new for old, new in zip(before, lists())))
        return [
            report.text(report.spread(times), 3),
            f"{statistics.median(moved):.0f}",
            f"{load:.1f}",
            f"{1000 * max(waits):.0f}",
            f"{session.longest_silence:.2f}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser("perf/run paths", description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--policies", type=int, default=1000)
    parser.add_argument("--changes", type=int, default=5)
    options = parser.parse_args()
    machine.keep_off_the_forwarding_cpu()
    rows = (
        [name, *measure(times * options.nodes, options.policies, constraints, options.changes)]
        for name, (times, constraints) in CASES.items()
    )
    headings = [
        "A change, s",
        "Lists moved",
        "First load, s",
        "Longest answer, ms",
        "Longest silence, s",
    ]
    print(report.markdown(["", *headings], rows))


if __name__ == "__main__":
    main()

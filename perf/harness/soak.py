"""Runs policy and route churn for a set time, and checks that memory use stays flat.

In each round, a new BGP session announces new policies and routes, changes the policies, and
closes. The configuration is reloaded with a different static route, and packets flow throughout.
"""

import argparse
import subprocess
import time

from harness import machine, report
from harness.updates import PARENT_COLOR, bgp_config, numbered_sid, policy_update, route_update
from harness.workload import bare_frame, network_config, packed
from lab import memif
from lab.process import Headend, free_port
from lab.speaker import Speaker
from lab.wait import until

ALLOWED_GROWTH = 1.05
POLICIES = 2000


def updates(turn: int, version: int) -> bytes:
    parts = []
    for i in range(turn * POLICIES, (turn + 1) * POLICIES):
        endpoint = numbered_sid(3, i, 1)
        lists = [(1 + n, [numbered_sid(1 + version, i, n)] * (1 + i % 4)) for n in range(2)]
        parts.append(policy_update(endpoint, PARENT_COLOR, lists))
        parts.append(route_update(f"3fff:{turn % 4096:x}:{i % POLICIES:x}::", endpoint))
    return b"".join(parts)


def main() -> None:
    parser = argparse.ArgumentParser("perf/run soak", description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    options = parser.parse_args()

    samples: list[float] = []
    with machine.workspace() as (stack, folder):
        port = free_port()
        file = folder / "headend.toml"
        usual = network_config(
            folder / "run", memif.device(0, folder / "memif.sock"), machine.FORWARDING_CPU
        )
        usual += bgp_config(port)
        file.write_text(usual)
        headend = stack.enter_context(Headend(machine.SEGUE, file))
        cable = stack.enter_context(memif.Cable(folder / "memif.sock"))
        end = time.monotonic() + options.seconds
        while time.monotonic() < end or len(samples) < 8:
            turn = len(samples)
            with Speaker.connect(port).establish() as speaker:
                for version in range(2):
                    speaker.send(updates(turn, version))
                    last = f"3fff:{turn % 4096:x}:{POLICIES - 1:x}::"
                    first_sid = packed(numbered_sid(1 + version, (turn + 1) * POLICIES - 1, 0))[:14]

                    def has_arrived() -> bool:
                        cable.send(bare_frame(last))
                        return any(frame[38:52] == first_sid for frame in cable.receive())

                    until(has_arrived, "the last policy")
                file.write_text(
                    usual
                    + f'[[route]]\nprefix = "fd00:{turn % 65536:x}::/32"\nvia = "2001:db8:f::2"\n'
                )
                subprocess.run(
                    [machine.SEGUE, "--run-dir", headend.run_dir, "reload"],
                    check=True,
                    stdout=subprocess.DEVNULL,
                )
                samples.append(machine.mebibytes(headend))
            until(
                lambda: not headend.show(
                    "policy", "--endpoint", numbered_sid(3, (turn + 1) * POLICIES - 1, 1)
                ),
                "the sweep",
            )
        if "starting it again" in headend.log():
            raise SystemExit(headend.log())

    quarters = [max(samples[len(samples) * i // 4 : len(samples) * (i + 1) // 4]) for i in range(4)]
    print(f"{len(samples)} rounds, {3 * POLICIES * len(samples)} policy changes")
    print(
        report.markdown(
            ["Quarter", "Most memory, MiB"],
            ([str(i + 1), f"{each:.1f}"] for i, each in enumerate(quarters)),
        )
    )
    if quarters[3] > ALLOWED_GROWTH * quarters[1]:
        raise SystemExit("Memory has grown.")


if __name__ == "__main__":
    main()

"""The addressing plan that the TRex profile and the headend share.

Run this file to print the headend's configuration. TRex draws addresses from a range, so the
prefixes here are consecutive, not random.
"""

import argparse
import ipaddress
import json
from dataclasses import dataclass

ACCESS_MAC = "02:00:00:00:0a:01"
TREX_MACS = ("02:00:00:00:0a:02", "02:00:00:00:0f:02")
FIRST_IPV4 = ipaddress.IPv4Address("16.0.0.0")
FIRST_IPV6 = ipaddress.IPv6Address("3fff::")
PARENT_COLOR = 100


@dataclass(frozen=True)
class Workload:
    prefixes: int
    policies: int
    lists: int = 2
    per_flow: bool = True
    ipv6: bool = False

    def prefix(self, index: int) -> str:
        return (
            f"{FIRST_IPV6 + (index << 80)}/48" if self.ipv6 else f"{FIRST_IPV4 + (index << 8)}/24"
        )


WORKLOADS = {
    "one-policy": Workload(1, 1, lists=1, per_flow=False),
    "weighted": Workload(100_000, 1_000, per_flow=False),
    "per-flow": Workload(100_000, 1_000),
    "per-flow-ipv6": Workload(100_000, 1_000, ipv6=True),
    "tenfold": Workload(1_000_000, 10_000),
}


def endpoint(policy: int) -> str:
    return f"2001:db8:3:{policy // 8:x}::1"


def tables(workload: Workload) -> str:
    def policy(index: int, color: int, path: str) -> str:
        return (
            f'[[policy]]\nendpoint = "{endpoint(index)}"\ncolor = {color}\n'
            f"[[policy.candidate-path]]\n{path}\n"
        )

    def segment_list(index: int, number: int) -> str:
        sids = [f"2001:db8:{hop}:{index:x}::{number}" for hop in (1, 2)] + [endpoint(index)]
        return f"{{weight = {2 * number - 1}, segments = {json.dumps(sids)}}}"

    classes = ", ".join(f"{{color = {i + 1}, forwarding-class = {i}}}" for i in range(8))
    text = []
    for index in range(workload.policies):
        lists = ", ".join(segment_list(index, 1 + each) for each in range(workload.lists))
        text.append(policy(index, 1 + index % 8, f"segment-lists = [{lists}]"))
        if workload.per_flow and index % 8 == 0:
            text.append(policy(index, PARENT_COLOR, f"constituents = [{classes}]"))
    for number in range(workload.prefixes):
        index = number % workload.policies
        color = PARENT_COLOR if workload.per_flow else 1 + index % 8
        text.append(
            f'[[route]]\nprefix = "{workload.prefix(number)}"\n'
            f'via = "{endpoint(index)}"\ncolor = {color}\n'
        )
    return "".join(text)


def configuration(
    workload: Workload, access: str, core: str, workers: list[int], run_dir: str
) -> str:
    return f"""\
[node]
source-address = "2001:db8:ffff::1"
run-dir = "{run_dir}"
[dataplane]
workers = {workers}
[host]
taps = false

[[port]]
name = "access"
device = "{access}"
mac = "{ACCESS_MAC}"
[[port]]
name = "core"
device = "{core}"
mtu = 1600
[[neighbor]]
port = "core"
address = "2001:db8:f::2"
mac = "{TREX_MACS[1]}"
[[route]]
prefix = "2001:db8::/32"
via = "2001:db8:f::2"
{tables(workload)}"""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workload", choices=WORKLOADS)
    parser.add_argument("access", help="the device that faces TRex's port 0")
    parser.add_argument("core", help="the device that faces its port 1")
    parser.add_argument("--workers", type=int, nargs="+", default=[1])
    options = parser.parse_args()
    print(
        configuration(
            WORKLOADS[options.workload], options.access, options.core, options.workers, "/run/segue"
        ),
        end="",
    )

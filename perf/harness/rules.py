"""Measures how much of the per-flow rate Segue keeps with 1,000 rules or 1,000 patterns."""

import argparse
import ipaddress
import random

from harness import machine, report
from harness.contender import Segue
from harness.workload import Workload

COUNT = 1000


class Classifying(Segue):
    def check(self, outputs: list[bytes]) -> None:
        """Checks only for an SRH, because the rules change which list each packet takes."""
        if not outputs or any(frame[20] != 43 for frame in outputs):
            raise ValueError("a packet was not encapsulated")


def header_rules(workload: Workload) -> str:
    rng = random.Random(3)
    text = ""
    for prefix in rng.sample(list(workload.routes), COUNT):
        length = 8 + rng.randrange(rng.choice((2, 17)))
        first = rng.randint(1, 32768)
        source = ipaddress.ip_network(("198.51.100.2", rng.randint(16, 32)), strict=False)
        choices = (
            f'source = "{source}"\n',
            f'source-port = "{first}-{first + rng.randrange(32768)}"\n',
            f'destination-port = "{rng.randint(4996, 5003)}-5004"\n',
        )
        text += f"[[classifier.rule]]\nforwarding-class = {rng.randrange(8)}\n"
        text += f'destination = "{ipaddress.ip_network(prefix).supernet(new_prefix=length)}"\n'
        text += f"protocol = {rng.choice((6, 17, 17, 17))}\n"
        text += "".join(each for each in choices if rng.random() < 0.5)
    return text


def pattern_rules() -> str:
    """Returns pattern rules, and a flow table large enough for all of the workload's flows."""
    rng = random.Random(4)
    text = "[classifier]\nflows = 4194304\nnew-flows = 100000000\n"
    for i in range(COUNT):
        word = "".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=8))
        pattern = f"host = '*.{word}.example'" if i % 2 else rf"payload = '{word}/\d+\.\d'"
        text += f"[[classifier.rule]]\n{pattern}\nforwarding-class = {i % 8}\n"
    return text


def main() -> None:
    parser = argparse.ArgumentParser("perf/run rules", description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=1, help="length of each turn")
    options = parser.parse_args()
    machine.keep_off_the_forwarding_cpu()
    with machine.workspace() as (stack, folder):
        workload = Workload("per-flow", folder)
        cases = {"no rule": "", "rules": header_rules(workload), "patterns": pattern_rules()}
        contenders = []
        for number, text in enumerate(cases.values()):
            (folder / str(number)).mkdir()
            contender = (Classifying if text else Segue)(
                workload, "zero-copy", folder / str(number)
            )
            contender.more_config = text
            contender.start(stack)
            # Warm up until every flow has been scanned.
            contender.measure(4 * options.seconds)
            contenders.append(contender)
        rates = [
            [each.measure(options.seconds)["mpps"] for each in contenders]
            for _ in range(options.rounds)
        ]
    rows = (
        [
            name,
            report.text(report.spread(turn[i] for turn in rates)),
            report.text(report.spread(turn[i] / turn[0] for turn in rates), 2),
        ]
        for i, name in enumerate(cases)
    )
    print(report.markdown(["", "Mpps", "Rate kept"], rows))


if __name__ == "__main__":
    main()

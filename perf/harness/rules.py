"""What 1,000 rules or patterns leave of the whole program's per-flow rate."""

import argparse
import ipaddress
import random

from harness import machine, report
from harness.contender import Segue
from harness.workload import Workload

COUNT = 1000


class Classifying(Segue):
    def check(self, outputs: list[bytes]) -> None:
        """Rules change the classes, so the lists are not the workload's."""
        if not outputs or any(frame[20] != 43 for frame in outputs):
            raise ValueError("a packet was not encapsulated")


def header_rules(workload: Workload) -> str:
    dice = random.Random(3)
    text = ""
    for prefix in dice.sample(list(workload.routes), COUNT):
        length = 8 + dice.randrange(dice.choice((2, 17)))
        first = dice.randint(1, 32768)
        source = ipaddress.ip_network(("198.51.100.2", dice.randint(16, 32)), strict=False)
        choices = (
            f'source = "{source}"\n',
            f'source-port = "{first}-{first + dice.randrange(32768)}"\n',
            f'destination-port = "{dice.randint(4996, 5003)}-5004"\n',
        )
        text += f"[[classifier.rule]]\nforwarding-class = {dice.randrange(8)}\n"
        text += f'destination = "{ipaddress.ip_network(prefix).supernet(new_prefix=length)}"\n'
        text += f"protocol = {dice.choice((6, 17, 17, 17))}\n"
        text += "".join(each for each in choices if dice.random() < 0.5)
    return text


def pattern_rules() -> str:
    """The table has room for all of the workload's flows."""
    dice = random.Random(4)
    text = "[classifier]\nflows = 4194304\nnew-flows = 100000000\n"
    for i in range(COUNT):
        word = "".join(dice.choices("abcdefghijklmnopqrstuvwxyz", k=8))
        pattern = f"host = '*.{word}.example'" if i % 2 else rf"payload = '{word}/\d+\.\d'"
        text += f"[[classifier.rule]]\n{pattern}\nforwarding-class = {i % 8}\n"
    return text


def main() -> None:
    parser = argparse.ArgumentParser("perf/run rules", description=__doc__)
    parser.add_argument("--rounds", type=int, default=7)
    parser.add_argument("--seconds", type=float, default=1, help="of each turn")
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
            # Until every flow has been scanned.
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

"""The script behind `segue demo`. Each path it prints is read from a frame the headend sent."""

import importlib.util
import logging
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from lab.example import ACCESS_MAC, example
from lab.memif import Cable
from lab.process import Announcer, Headend, free_port
from lab.wait import until

if importlib.util.find_spec("scapy") is None:
    sys.exit("The demo needs Scapy; install python3-scapy.")
logging.getLogger("scapy").setLevel(logging.ERROR)

from scapy.layers.inet import IP, UDP  # noqa: E402
from scapy.layers.inet6 import IPv6, IPv6ExtHdrSegmentRouting  # noqa: E402
from scapy.layers.l2 import Ether  # noqa: E402
from scapy.utils import wrpcap  # noqa: E402

DSCPS = {"EF": 46, "AF11": 10, "AF41": 34, "BE": 0}
IGP = "IGP path, not encapsulated"


def path_of(frame: bytes) -> str:
    packet = Ether(frame)
    if IPv6ExtHdrSegmentRouting not in packet:
        return IGP
    return f"SRH <{', '.join(reversed(packet[IPv6ExtHdrSegmentRouting].addresses))}>"


class Traffic:
    def __init__(self, access: Cable, core: Cable) -> None:
        self.access = access
        self.core = core
        self.frames: list[bytes] = []

    def path(self, ip: IP | IPv6) -> str:
        link = Ether(src="02:00:00:00:0a:02", dst=ACCESS_MAC)
        sent = bytes(link / ip / UDP(sport=40000, dport=40001) / b"segue")
        self.access.send(sent)
        [received] = self.core.take(1)
        self.frames += [sent, received]
        return path_of(received)

    def show(self, expected: dict[str, str]) -> None:
        for name, dscp in DSCPS.items():
            for ip in (
                IP(src="198.51.100.2", dst="203.0.113.7", tos=dscp << 2),
                IPv6(src="2001:db8:a::2", dst="2001:db8:ce::7", tc=dscp << 2),
            ):
                path = self.path(ip)
                print(f"  DSCP {name:<4} to {ip.dst:<14} -> {path}")
                if path != expected.get(name, IGP):
                    sys.exit(f"That is wrong: it should have taken {expected.get(name, IGP)}.")


def main(segue: Path, capture: Path) -> None:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="segue-demo-")))
        port = free_port()
        for name in ("headend.toml", "controller.toml"):
            (folder / name).write_text(example(name, folder, port))

        print("Starting a headend with two memif ports.")
        headend = stack.enter_context(Headend(segue, folder / "headend.toml"))
        traffic = Traffic(
            stack.enter_context(Cable(folder / "access.sock")),
            stack.enter_context(Cable(folder / "core.sock")),
        )

        print(
            "Announcing a per-flow policy over BGP: class 1 (EF) to color 100, "
            "class 2 (AF11) to color 200.\n"
        )
        controller = stack.enter_context(Announcer(segue, folder / "controller.toml"))
        headend.await_route("203.0.113.0/24")
        headend.await_route("2001:db8:ce::/48")
        headend.await_policy(300)
        paths = {"EF": "SRH <2001:db8:100::1>", "AF11": "SRH <2001:db8:200::1>"}
        traffic.show(paths)

        print("\nWithdrawing color 100. The parent is not announced again.\n")
        text = controller.file.read_text()
        controller.change(text[: text.index("[[policy]]\ncolor = 100")])
        until(lambda: headend.policy(100) is None, "the withdrawal")
        headend.await_policy(300)
        del paths["EF"]
        traffic.show(paths)

        print(
            "\n$ segue show policy --color 300\n" + headend.text("policy", "--color", "300"), end=""
        )
        wrpcap(str(capture), [Ether(frame) for frame in traffic.frames])
        print(f"Each packet, before and after, is in {capture}. Open it in Wireshark.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))

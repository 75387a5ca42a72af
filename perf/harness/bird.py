"""Runs BIRD 2 as the receiver of the full tables."""

import re
import socket
import subprocess
from pathlib import Path
from typing import Sequence

from lab.process import Process
from lab.wait import until


def version() -> str:
    answer = subprocess.run(["bird", "--version"], capture_output=True, text=True, check=True)
    return answer.stderr.split()[-1]


def configuration(port: int, peers: Sequence[str]) -> str:
    """Resolves the next hops in a table of their own, so that BIRD tracks nothing in the large one.

    There is no kernel protocol, so BIRD programs no forwarding table.
    """
    sessions = "".join(
        f"protocol bgp peer{i} from reflector {{ neighbor {address} as 65000; }}\n"
        for i, address in enumerate(peers)
    )
    return f"""
        log stderr all;
        router id 192.0.2.1;
        ipv4 table master4;
        ipv4 table underlay;
        protocol device {{}}
        protocol static {{ ipv4 {{ table underlay; }}; route 198.51.100.0/24 via "lo"; }}
        template bgp reflector {{
            local 127.0.0.1 port {port} as 65000;
            strict bind;
            passive;
            hold time 0;
            ipv4 {{ igp table underlay; import all; export none; }};
        }}
        {sessions}
        """


class Bird(Process):
    """The constructor returns once BIRD is waiting for its peers."""

    def __init__(self, folder: Path, port: int, peers: Sequence[str]) -> None:
        file = folder / "bird.conf"
        file.write_text(configuration(port, peers))
        self.socket = folder / "bird.ctl"
        super().__init__(["bird", "-f", "-c", file, "-s", self.socket], folder / "bird.log")

        def is_listening() -> bool:
            self.check_alive()
            try:
                return self.ask("show protocols").count("Passive") == len(peers)
            except OSError:
                return False

        try:
            until(is_listening, "BIRD to start")
        except BaseException:
            self.stop()
            raise

    def ask(self, command: str) -> str:
        """Does what birdc does. A reply ends with a line that has a code and then a space."""
        with socket.socket(socket.AF_UNIX) as link:
            link.settimeout(60)
            link.connect(str(self.socket))
            with link.makefile("r") as lines:
                lines.readline()
                link.sendall(command.encode() + b"\n")
                reply = ""
                for line in lines:
                    reply += line
                    if re.match(r"\d{4} ", line):
                        break
                return reply

    def routes(self) -> int:
        """Returns the number of routes that are held from all the peers."""
        return sum(map(int, re.findall(r"(\d+) imported", self.ask('show protocols all "peer*"'))))

    def usable_prefixes(self) -> int:
        """Returns the number of prefixes whose best route has a resolved next hop."""
        reply = self.ask("show route table master4 where dest = RTD_UNICAST primary count")
        return int(re.findall(r"(\d+) of \d+ routes", reply)[0])

"""Interoperation with GoBGP and Linux SRv6, in network namespaces.

                      +- gold ---+
    host -- segue ----+- silver -+---- egress -- server
                      +- plain --+

Gold and silver are Linux SRv6 transit nodes. Plain is the IGP path.
"""

import os
import socket
import subprocess

import pytest
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap

from bed import AF11, EF, ENDPOINT, GOLD, SEGUE, SILVER, policy, route
from gobgp import GoBgp
from lab.process import Headend
from lab.wait import until

MIDDLE = {"gold": 1, "silver": 2, "plain": 3}
SERVER = {socket.AF_INET: "203.0.113.7", socket.AF_INET6: "2001:db8:ce::7"}
SERVICE_ROUTES = route("203.0.113.0/24", 300) + route("2001:db8:ce::/48", 300)


def port(name, number, subnet, more=""):
    return f"""
        [[port]]
        name = "{name}"
        device = "net_af_packet{number},iface={name}{more}"
        mac = "02:00:00:00:0{number}:01"
        mtu = 1600
        addresses = ["{subnet}::1/64"]
        [[neighbor]]
        port = "{name}"
        address = "{subnet}::2"
        mac = "02:00:00:00:0{number}:02"
        """


def headend_file(bed, more, access_arguments=""):
    return bed.write(
        "headend.toml",
        f"""
        [node]
        router-id = "192.0.2.1"
        asn = 65000
        source-address = "2001:db8:ffff::1"
        run-dir = "{bed.folder}/run"
        [host]
        taps = false
        [classifier.dscp]
        EF = 1
        AF11 = 2
        """
        + port("access", 0, "2001:db8:a", access_arguments)
        + "".join(
            port(name, n, f"2001:db8:f{n}")
            + f'[[route]]\nprefix = "{prefix}"\nvia = "2001:db8:f{n}::2"\n'
            for (name, n), prefix in zip(
                MIDDLE.items(), (f"{GOLD}/128", f"{SILVER}/128", "2001:db8::/32")
            )
        )
        + more,
    )


def build_network(net):
    for name in (*MIDDLE, "egress"):
        router = getattr(net, name)
        for key in (
            "ipv4/ip_forward",
            "ipv6/conf/all/forwarding",
            "ipv6/conf/all/seg6_enabled",
            "ipv6/conf/default/seg6_enabled",
            "ipv6/conf/lo/seg6_enabled",
        ):
            router.sysctl(key, 1)
        for key in ("ipv4/conf/all/rp_filter", "ipv4/conf/default/rp_filter"):
            router.sysctl(key, 0)

    net.host.join("eth0", net.segue, "access")
    net.host.ip(
        "addr add 198.51.100.2/24 dev eth0",
        "addr add 2001:db8:a::2/64 dev eth0",
        *(
            f"neigh add {gateway} lladdr 02:00:00:00:00:01 dev eth0"
            for gateway in ("198.51.100.1", "2001:db8:a::1")
        ),
        "route add default via 198.51.100.1",
        "route add default via 2001:db8:a::1",
    )
    for name, n in MIDDLE.items():
        router = getattr(net, name)
        net.segue.join(name, router, "west", 1600)
        router.join("east", net.egress, name, 1600)
        router.ip(
            f"link set west address 02:00:00:00:0{n}:02",
            f"addr add 2001:db8:e{n}::1/64 dev east",
            f"addr add 192.0.2.{8 * n + 1}/29 dev east",
            f"route add default via 2001:db8:e{n}::2",
            f"route add default via 192.0.2.{8 * n + 2}",
        )
        net.egress.ip(
            f"addr add 2001:db8:e{n}::2/64 dev {name}",
            f"addr add 192.0.2.{8 * n + 2}/29 dev {name}",
        )
    net.gold.ip(f"addr add {GOLD}/128 dev west")
    net.silver.ip(f"addr add {SILVER}/128 dev west")
    net.egress.join("lan", net.server, "eth0")
    net.egress.ip(
        f"addr add {ENDPOINT}/128 dev lo",
        "addr add 203.0.113.1/24 dev lan",
        "addr add 2001:db8:ce::1/64 dev lan",
    )
    net.server.ip(
        "addr add 203.0.113.7/24 dev eth0",
        "addr add 2001:db8:ce::7/64 dev eth0",
        "route add default via 203.0.113.1",
    )


@pytest.fixture
def net(namespaces):
    made = namespaces("host", "segue", *MIDDLE, "egress", "server")
    build_network(made)
    return made


class Probe:
    """Sends UDP from the host to the server, and detects which transit node each packet crossed."""

    def __init__(self, stack, net):
        self.net = net
        self.frames = []
        self.server = stack.enter_context(net.server.socket(socket.AF_INET6, socket.SOCK_DGRAM))
        self.server.bind(("::", 40001))
        self.server.settimeout(30)
        self.taps = {}
        for name in MIDDLE:
            tap = stack.enter_context(getattr(net, name).socket(socket.AF_PACKET, socket.SOCK_RAW))
            tap.bind(("west", 3))
            tap.setblocking(False)
            self.taps[name] = tap

    def send(self, family, dscp, payload):
        with self.net.host.socket(family, socket.SOCK_DGRAM) as client:
            client.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, dscp << 2)
            if family == socket.AF_INET6:
                client.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_TCLASS, dscp << 2)
            client.sendto(payload, (SERVER[family], 40001))
        assert self.server.recv(2000) == payload

    def crossed(self, family, dscp):
        payload = os.urandom(1400)
        self.send(family, dscp, payload)
        nodes = []
        for name, tap in self.taps.items():
            try:
                while not (frame := tap.recv(2000)).endswith(payload):
                    pass
            except BlockingIOError:
                continue
            nodes.append(name)
            self.frames.append(frame)
        return nodes

    def paths(self):
        """Returns the sets of nodes that EF, AF11 and DSCP 0 cross, over both IPv4 and IPv6."""
        return [
            {node for family in SERVER for node in self.crossed(family, dscp)}
            for dscp in (EF, AF11, 0)
        ]


def tshark(capture, *arguments):
    command = [
        "tshark",
        "-r",
        capture,
        "-o",
        "udp.check_checksum:TRUE",
        "-o",
        "ip.check_checksum:TRUE",
        "-d",
        "udp.port==40001,data",
        *arguments,
    ]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.splitlines()


def test_gobgp_programs_policies_and_linux_carries_each_class_by_its_path(bed, stack, net):
    gobgp = stack.enter_context(
        GoBgp(bed.folder, net.segue, "127.0.0.50", 1790, ["127.0.0.1", "127.0.0.100"])
    )
    children = {
        color: gobgp.policy_path(color, ENDPOINT, [sid, ENDPOINT], "192.0.2.1")
        for color, sid in ((100, GOLD), (200, SILVER))
    }
    for child in children.values():
        gobgp.add(child)
    reflector = (
        '\n[[bgp.peer]]\naddress = "127.0.0.50"\nport = 1790\nasn = 65000\nconnect-retry = 1\n'
        'local-address = "{}"\n'
    )
    file = headend_file(bed, reflector.format("127.0.0.1"))
    headend = stack.enter_context(Headend(SEGUE, file, net.segue.prefix))
    parent = policy(
        300,
        "constituents = [{color = 100, forwarding-class = 1},"
        " {color = 200, forwarding-class = 2}]",
        'route-targets = ["192.0.2.1"]',
    )
    bed.announce(
        '[node]\nrouter-id = "192.0.2.100"\nasn = 65000'
        + reflector.format("127.0.0.100")
        + parent
        + SERVICE_ROUTES,
        net.segue.prefix,
    )

    for prefix in ("203.0.113.0/24", "2001:db8:ce::/48"):
        headend.await_route(prefix)
    origins = [
        headend.await_policy(color)["candidate_paths"][0]["originator_address"]
        for color in (100, 200, 300)
    ]
    assert origins == ["192.0.2.50", "192.0.2.50", "192.0.2.100"]
    probe = Probe(stack, net)
    assert probe.paths() == [{"gold"}, {"silver"}, {"plain"}]

    capture = bed.folder / "core.pcap"
    wrpcap(str(capture), [Ether(frame) for frame in probe.frames])
    assert tshark(capture, "-Y", "_ws.malformed || _ws.expert.severity >= warning") == []
    assert tshark(
        capture,
        "-Y",
        "ipv6.routing",
        "-T",
        "fields",
        "-e",
        "ipv6.routing.segleft",
        "-e",
        "ipv6.routing.srh.last_entry",
        "-e",
        "ipv6.routing.srh.addr",
    ) == [f"1\t1\t{ENDPOINT},{sid}" for sid in (GOLD, GOLD, SILVER, SILVER)]

    gobgp.delete(children[100])
    until(lambda: headend.policy(100) is None, "the withdrawal")
    headend.await_policy(300)
    assert probe.paths() == [{"plain"}, {"silver"}, {"plain"}]
    gobgp.add(children[100])
    headend.await_policy(100)
    headend.await_policy(300)
    assert probe.paths() == [{"gold"}, {"silver"}, {"plain"}]


def test_two_workers_share_the_queues_of_a_port(bed, stack, net):
    cpus = sorted(os.sched_getaffinity(0))[:2]
    if len(cpus) < 2:
        pytest.skip("two workers need two CPUs")
    file = headend_file(bed, f"[dataplane]\nworkers = {cpus}\n{SERVICE_ROUTES}", ",qpairs=2")
    headend = stack.enter_context(Headend(SEGUE, file, net.segue.prefix))
    probe = Probe(stack, net)
    for _ in range(100):
        probe.send(socket.AF_INET, 0, b"each from a new source port")
    assert headend.show("port")[0]["rx_queues"] == 2
    assert all(worker["received"] >= 20 for worker in headend.show("counters")["workers"])

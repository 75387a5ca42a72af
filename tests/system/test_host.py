"""Segue and the Linux host: the TAPs, and the routes and neighbors learned over netlink."""

import os
import signal
import socket
from collections import Counter

import pytest

import network
from bed import ENDPOINT, lists, policy, route, table
from lab.process import Process, freeze
from lab.wait import until
from network import LINKS, address, addresses, ports
from transfer import transfer

FAR = {4: "203.0.113.0/24", 6: "2001:db8:ce::/48"}


@pytest.fixture
def net(root, namespaces):
    return network.build(namespaces)


@pytest.fixture
def headend(bed, net):
    return bed.run("segue", net.segue, ports())


def forwarding(headend, prefix):
    """Returns how the best route to exactly that prefix forwards, or None if there is none.

    Waits for pending changes to reach the data plane before it returns.
    """
    routes = [
        each for each in headend.show("route", "--within", prefix) if each["prefix"] == prefix
    ]
    headend.await_settled()
    return next(
        (path["forwarding"] for each in routes for path in each["paths"] if path["best"]), None
    )


def await_forwarding(headend, prefix, expected):
    until(lambda: forwarding(headend, prefix) == expected, f"{prefix} to lead to {expected}")


def spread(net, version, flows=400):
    """Sends flows from the host to the far prefix, and returns each router's share of them."""
    family = socket.AF_INET if version == 4 else socket.AF_INET6
    with (
        net.north.socket(socket.AF_PACKET, socket.SOCK_RAW) as north,
        net.south.socket(socket.AF_PACKET, socket.SOCK_RAW) as south,
        net.host.socket(family, socket.SOCK_DGRAM) as sender,
    ):
        taps = {"north": north, "south": south}
        for tap in taps.values():
            tap.bind(("eth0", 3))
            tap.setblocking(False)
        counts = Counter()

        def has_received(total):
            for name, tap in taps.items():
                try:
                    while True:
                        counts[name] += tap.recv(2000).endswith(b"a probe")
                except BlockingIOError:
                    pass
            return counts.total() == total

        for flow in range(1, flows + 1):
            sender.sendto(b"a probe", (FAR[version].split("/")[0] + "7" * (version == 6), flow))
            if flow % 50 == 0:
                until(lambda: has_received(flow), "the probes")
        return {name: count / flows for name, count in counts.items() if count}


def test_a_tap_represents_its_port_in_linux(net, headend):
    [host_tap], [port] = (net.segue.json(f"addr show {name}") for name in ("sg-host", "host"))
    assert (host_tap["address"], host_tap["mtu"]) == (port["address"], 1500)
    assert {f"{each['local']}/{each['prefixlen']}" for each in host_tap["addr_info"]} > set(
        addresses("host", 1)
    )
    for version in (4, 6):
        output = net.host.ping(address("host", version, 1), "-c", "3", "-i", "0.01", "-t", "1")
        assert "3 received, 0% packet loss" in output and "DUP" not in output
        assert net.segue.reaches(address("north", version))
        transfer(net.host, net.segue, address("north", version, 1), 2)
    assert net.host.reaches("2001:db8:ffff::1")

    for state, flag in (("down", "NO-CARRIER"), ("up", "LOWER_UP")):
        net.host.ip(f"link set eth0 {state}")
        until(
            lambda: flag in net.segue.json("link show sg-host")[0]["flags"],
            f"the TAP to go {state}",
        )
        assert headend.show("interface")[0]["link"] == state

    headend.stop()
    assert {link["ifname"] for link in net.segue.json("link")} == {"lo", *LINKS}
    assert net.segue.run("cat", "/proc/sys/net/ipv6/conf/host/disable_ipv6") == "0\n"


@pytest.mark.parametrize(
    "driver, mtu", [("af_packet", 1500), ("af_packet", 9000), ("af_xdp", 1500)]
)
def test_traffic_from_hosts_with_default_offloads_is_forwarded(bed, net, driver, mtu):
    for name in LINKS:
        getattr(net, name).ip(f"link set eth0 mtu {mtu}")
    headend = bed.run("segue", net.segue, ports(driver, mtu))
    for version in (4, 6):
        assert net.host.reaches(address("north", version)), "the first packet must not be lost"
        assert transfer(net.host, net.north, address("north", version), 10) == mtu
    counters = headend.show("counters")
    assert counters["events"]["checksums_finished"] > 1000 > counters["events"]["to_resolve"] > 0
    assert counters["drops"]["truncated"] == 0


def test_a_host_that_is_not_there_is_unreachable(net, headend):
    net.host.ip("addr add 192.0.2.7/32 dev eth0")
    net.segue.ip("route add 192.0.2.7 via 10.0.1.2")
    assert "Destination Host Unreachable" in net.host.ping("10.0.2.9", "-I", "192.0.2.7")
    await_forwarding(headend, "10.0.2.9/32", "drop (no_neighbor)")
    net.north.ip("addr add 10.0.2.9/24 dev eth0")
    until(lambda: net.host.reaches("10.0.2.9"), "the host to be found")


def test_a_neighbor_that_only_the_fast_path_uses_is_kept_fresh(bed, net):
    headend = bed.run("segue", net.segue, ports() + table("route", prefix=FAR[4], via="10.0.2.2"))
    for key, value in {
        "base_reachable_time_ms": 200,
        "delay_first_probe_time": 0,
        "retrans_time_ms": 50,
    }.items():
        net.segue.sysctl(f"ipv4/neigh/sg-north/{key}", value)
    net.segue.ip("neigh flush dev sg-north")

    def mac():
        found = (each for each in headend.show("neighbor") if each["address"] == "10.0.2.2")
        return next((each["links"][0]["mac"] for each in found), None)

    until(mac, "the gateway to be found")
    net.north.ip("link set eth0 address 02:00:00:00:02:99")
    until(lambda: mac() == "02:00:00:00:02:99", "the new address")
    net.north.ip("addr del 10.0.2.2/24 dev eth0")
    await_forwarding(headend, FAR[4], None)
    net.north.ip("addr add 10.0.2.2/24 dev eth0")
    await_forwarding(headend, FAR[4], "neighbor 10.0.2.2")


@pytest.mark.parametrize("version", [4, 6])
def test_multipath_routes(net, headend, version):
    prefix, north, south = FAR[version], address("north", version), address("south", version)
    both = "2 neighbors, on north, south"
    net.segue.ip(f"route add {prefix} nexthop via {north} weight 3 nexthop via {south}")
    await_forwarding(headend, prefix, both)
    assert spread(net, version) == pytest.approx({"north": 0.75, "south": 0.25}, abs=0.1)

    net.segue.ip("link set sg-north down")
    await_forwarding(headend, prefix, f"neighbor {south}")
    assert spread(net, version, 50) == {"south": 1}
    net.segue.ip("link set sg-north up")
    await_forwarding(headend, prefix, both)

    net.segue.ip(f"route replace {prefix} via {north}")
    await_forwarding(headend, prefix, f"neighbor {north}")
    net.segue.ip(f"route append {prefix} via {south}")
    if version == 6:
        await_forwarding(headend, prefix, both)
    net.segue.ip(f"route del {prefix} via {north}")
    await_forwarding(headend, prefix, f"neighbor {south}")
    net.segue.ip(f"route del {prefix}")
    await_forwarding(headend, prefix, None)


@pytest.mark.parametrize("version", [4, 6])
def test_next_hop_objects(net, headend, version):
    # The IPv4 prefix uses IPv6 next hops too.
    prefix, north, south = FAR[version], address("north", 6), address("south", 6)
    net.segue.ip(
        f"nexthop add id 1 via {north} dev sg-north",
        f"nexthop add id 2 via {south} dev sg-south",
        "nexthop add id 9 group 1/2,4",
        f"route add {prefix} nhid 9",
    )
    await_forwarding(headend, prefix, "2 neighbors, on north, south")
    assert spread(net, version) == pytest.approx({"north": 0.2, "south": 0.8}, abs=0.1)
    net.segue.sysctl("ipv4/nexthop_compat_mode", 0)
    net.segue.ip("nexthop del id 2")
    await_forwarding(headend, prefix, f"neighbor {north}")
    net.segue.ip(f"nexthop replace id 1 via {south} dev sg-south")
    await_forwarding(headend, prefix, f"neighbor {south}")
    net.segue.ip("-6 nexthop replace id 1 blackhole")
    await_forwarding(headend, prefix, "drop (blackhole)")
    net.segue.ip("nexthop del id 9")
    await_forwarding(headend, prefix, None)


def test_routes_that_drop(net, headend):
    for kind, reason, text in [
        ("blackhole", "blackhole", "100% packet loss"),
        ("unreachable", "unreachable", "Destination Net Unreachable"),
        ("prohibit", "prohibited", "Packet filtered"),
    ]:
        net.segue.ip(f"route replace {kind} 10.0.2.0/25")
        await_forwarding(headend, "10.0.2.0/25", f"drop ({reason})")
        assert text in net.host.ping("10.0.2.9", "-W", "0.2" if kind == "blackhole" else "5")
        until(lambda: headend.show("counters")["drops"][reason] == 1, "the drop")


def test_routes_that_linux_removes_without_notification_are_removed(net, headend):
    prefix = FAR[4]
    net.segue.ip(f"route add {prefix} via 10.0.3.2 metric 20")
    for take_away, give_back in [
        ("link set sg-north down", "link set sg-north up"),
        ("addr del 10.0.2.1/24 dev sg-north", "addr add 10.0.2.1/24 dev sg-north"),
    ]:
        net.segue.ip(f"route add {prefix} via 10.0.2.2 metric 10")
        await_forwarding(headend, prefix, "neighbor 10.0.2.2")
        net.segue.ip(take_away)
        await_forwarding(headend, prefix, "neighbor 10.0.3.2")
        net.segue.ip(give_back)
        until(lambda: net.host.reaches("10.0.2.2", "-W", "0.2"), "the link to be back")
        assert forwarding(headend, prefix) == "neighbor 10.0.3.2"


def test_routes_that_do_not_use_a_tap_are_not_imported(net, headend):
    net.segue.join("management", net.south, "eth1")
    net.segue.ip(
        "addr add 192.0.2.1/24 dev management",
        "route add default via 192.0.2.2",
        "addr add 192.0.2.99/32 dev lo",
        f"route add {FAR[4]} via 10.0.2.2 table 7",
        "addr add 10.9.0.1/24 dev sg-south",
    )
    await_forwarding(headend, "10.9.0.0/24", "the link of south")
    assert net.host.reaches("192.0.2.99") and net.host.reaches("10.9.0.1")
    for elsewhere in ("192.0.2.1", "203.0.113.7"):
        assert "Destination Net Unreachable" in net.host.ping(elsewhere)


def test_an_overflow_of_netlink_loses_nothing(bed, net, headend):
    net.segue.ip(f"route add {FAR[4]} via 10.0.2.2")
    await_forwarding(headend, FAR[4], "neighbor 10.0.2.2")
    changes = [f"route add 10.128.{n >> 8}.{n & 255}/32 via 10.0.3.2" for n in range(30000)]
    batch = bed.write("batch", "\n".join([*changes, f"route del {FAR[4]}"]))
    control = headend.daemon("control")
    freeze(control)
    try:
        net.segue.ip(f"-batch {batch}")
    finally:
        os.kill(control, signal.SIGCONT)
    await_forwarding(headend, FAR[4], None)
    assert "notifications were lost" in headend.log()
    assert len(headend.show("route", "--within", "10.128.0.0/16")) == 30000


def test_the_kernels_routes_decide_whether_a_list_is_valid(bed, net):
    sid = "fc00:1::1"
    headend = bed.run(
        "segue", net.segue, ports() + policy(100, lists((1, sid, ENDPOINT))) + route(FAR[4], 100)
    )

    def await_reason(text):
        until(lambda: text in headend.policy(100)["reason"], text)

    await_reason("no route")
    net.segue.ip("route add fc00::/16 via fe80::9 dev sg-north")
    await_reason("no neighbor fe80::9")
    net.north.ip("addr add fe80::9/64 dev eth0")
    headend.await_policy(100)
    headend.await_settled()
    assert spread(net, 4, 50) == {"north": 1}
    net.segue.ip("route add blackhole fc00:1::/32")
    await_reason("its route ends at this node")


def test_either_daemon_can_die(net, headend):
    net.north.ip("addr add 203.0.113.7/32 dev lo")
    net.segue.ip(f"route add {FAR[4]} via 10.0.2.2")
    until(lambda: net.host.reaches("203.0.113.7"), "the route")

    def kill(name):
        pid = headend.daemon(name)
        os.kill(pid, signal.SIGKILL)
        until(
            lambda: headend.daemon(name) not in (None, pid) and headend.is_forwarding(), "a new one"
        )
        headend.await_settled()

    kill("control")
    assert net.host.reaches("203.0.113.7")
    # The TAPs disappear when the data plane dies, and so do the kernel routes through them.
    kill("dataplane")
    await_forwarding(headend, FAR[4], None)
    net.segue.ip(f"route add {FAR[4]} via 10.0.2.2")
    until(lambda: net.host.reaches("203.0.113.7"), "the route again")


def test_bgp_runs_over_a_port(bed, net):
    peer = table("bgp.peer", address="10.0.2.2", asn=65001, passive=True)
    headend = bed.run("segue", net.segue, f'{ports()}[bgp]\nlisten = ["10.0.2.1:179"]\n{peer}')
    bed.announce(
        '[node]\nrouter-id = "10.0.2.2"\nasn = 65001\n'
        + table("bgp.peer", address="10.0.2.1", asn=65000)
        + table("route", prefix=FAR[4], via="10.0.2.9"),
        net.north.prefix,
    )
    net.north.ip("addr add 10.0.2.9/24 dev eth0")
    await_forwarding(headend, FAR[4], "neighbor 10.0.2.9")
    assert spread(net, 4, 50) == {"north": 1}


def test_bird_runs_ospf_and_ebgp_over_a_port(bed, net, headend):
    def start(name, number, device, routes):
        own, other = (f"10.0.2.{n} as 6500{n}" for n in (number, 3 - number))
        file = bed.write(
            f"{name}.conf",
            f"""
            router id 10.0.2.{number};
            protocol device {{}}
            protocol kernel {{ ipv4 {{ export where source = RTS_BGP; }}; }}
            protocol kernel {{ ipv6 {{ export where source != RTS_STATIC; }}; }}
            protocol bgp {{
                local {own}; neighbor {other}; connect delay time 1; connect retry time 1;
                ipv4 {{ import all; export all; }};
            }}
            protocol ospf v3 {{
                ipv6 {{ export all; }};
                area 0 {{ interface "{device}" {{ type ptp; hello 1; }}; }};
            }}
            """
            + "".join(
                f"protocol static {{ ipv{v}; route {to} blackhole; }}" for v, to in routes.items()
            ),
        )
        command = [
            *getattr(net, name).prefix,
            "bird",
            "-d",
            "-c",
            file,
            "-s",
            file.with_suffix(".ctl"),
        ]
        bed.stack.enter_context(Process(command, file.with_suffix(".log")))

    start("segue", 1, "sg-north", {})
    start("north", 2, "eth0", FAR)
    for version, prefix in FAR.items():
        until(lambda: forwarding(headend, prefix), f"BIRD's route to {prefix}")
        assert spread(net, version, 50) == {"north": 1}


def test_a_port_that_linux_uses_itself_gets_no_tap(bed, net):
    net.segue.ip("addr add 192.0.2.1/24 dev north")
    headend = bed.run("segue", net.segue, ports())
    assert [each["tap"] for each in headend.show("interface")] == ["sg-host", None, "sg-south"]
    assert "Linux has addresses on north" in headend.log()

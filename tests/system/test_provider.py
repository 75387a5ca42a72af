r"""Two Segue PEs and two Linux core routers, all running FRR's IS-IS, with no static core routes.

                  1600   north   1400
    client -- west  <      |      >  east -- server
                  1600   south   1400

The hosts are in a VRF, and keep their default offloads. Each PE steers through north's SID, or
through south's if that path is invalid. The numbers are link MTUs: west must learn the path MTU
from the core.
"""

import re

import pytest

from bed import table
from lab.wait import until
from routers import FrrRouter
from transfer import transfer

NODES = {"west": 1, "east": 2, "north": 3, "south": 4}
LINKS = [
    ("west", "north", 1600),
    ("west", "south", 1600),
    ("north", "south", 1600),
    ("north", "east", 1400),
    ("south", "east", 1400),
]
EDGES = {"west": ("client", "east"), "east": ("server", "west")}
SERVER = ["10.0.2.2", "2001:db8:2::2"]
# The smallest link MTU, less the outer IPv6 header and an SRH with a transit and a service SID.
USABLE_MTU = 1400 - 48 - 2 * 16


def own(node):
    return f"fc00:0:{NODES[node]}::1"


def service(node):
    return f"fc00:0:{NODES[node]}::46"


def subnets(edge, host):
    return [f"10.0.{NODES[edge]}.{host}/24", f"2001:db8:{NODES[edge]}::{host}/64"]


def links_of(node):
    return {a if b == node else b: mtu for a, b, mtu in LINKS if node in (a, b)}


def start_isis(stack, logs, namespace, node, devices):
    isisd = (
        f"router isis core\n lsp-gen-interval 1\n spf-interval 1\n is-type level-2-only\n"
        f" net 49.0001.0000.0000.000{NODES[node]}.00\n lsp-mtu 1300\n"
        "interface lo\n ipv6 router isis core\n isis passive\n"
    ) + "".join(
        f"interface {device}\n ipv6 router isis core\n isis network point-to-point\n"
        " isis hello-interval 1\n"
        for device in devices
    )
    FrrRouter(stack, logs, namespace, isisd=isisd)


def edge_file(edge, vrf_namespace):
    far = EDGES[edge][1]
    text = '[srv6]\nsid-space = ["fc00::/32"]\n' + table(
        "vrf", name="red", netns=vrf_namespace.name
    )
    text += table(
        "port",
        name="lan",
        device="net_af_packet0,iface=lan",
        vrf="red",
        outside=True,
        addresses=subnets(edge, 1),
    )
    for number, (peer, mtu) in enumerate(links_of(edge).items(), 1):
        text += table("port", name=peer, device=f"net_af_packet{number},iface={peer}", mtu=mtu)
    text += table("local-sid", sid=service(edge), behavior="End.DT46", vrf="red")
    text += table("policy", color=1, endpoint=own(far))
    for preference, transit in ((200, "north"), (100, "south")):
        text += table("policy.candidate-path", preference=preference)
        text += f'segment-lists = [{{segments = ["{own(transit)}"]}}]\n'
    for prefix in subnets(far, 0):
        text += table("route", vrf="red", prefix=prefix, via=own(far), color=1, sid=service(far))
    return text


def states(headend):
    return [path["state"] for path in headend.policy(1)["candidate_paths"]]


@pytest.fixture
def net(root, namespaces, stack, bed):
    net = namespaces(*NODES, "client", "server", "westred", "eastred")
    for node in ("north", "south"):
        for key in (
            "all/forwarding",
            "all/seg6_enabled",
            "default/seg6_enabled",
            "lo/seg6_enabled",
        ):
            getattr(net, node).sysctl(f"ipv6/conf/{key}", 1)
    for a, b, mtu in LINKS:
        getattr(net, a).join(b, getattr(net, b), a, mtu, offloads=True)
    net.edges = {}
    for edge, (host, _) in EDGES.items():
        getattr(net, edge).join("lan", getattr(net, host), "eth0", offloads=True)
        getattr(net, host).ip(*(f"addr add {each} dev eth0" for each in subnets(edge, 2)))
        getattr(net, host).ip(
            *(f"route add default via {each.split('/')[0]}" for each in subnets(edge, 1))
        )
        text = edge_file(edge, getattr(net, f"{edge}red"))
        net.edges[edge] = bed.run(edge, getattr(net, edge), text, own(edge))
    for node in NODES:
        # A PE advertises its whole locator.
        getattr(net, node).ip(f"addr add {own(node)}/{48 if node in EDGES else 128} dev lo")
        devices = [f"sg-{peer}" if node in EDGES else peer for peer in links_of(node)]
        start_isis(stack, bed.folder, getattr(net, node), node, devices)
    until(lambda: has_converged(net), "IS-IS to converge", 120)
    await_exit(net, "north")
    return net


def has_converged(net):
    """Returns whether all nodes have shortest-path routes and both PEs use their preferred path."""
    for node in NODES:
        routes = {each["dst"].split("/")[0]: each for each in getattr(net, node).json("-6 route")}
        for other in NODES.keys() - {node}:
            route = routes.get(own(other).removesuffix("1") if other in EDGES else own(other), {})
            hops = route.get("nexthops", [route])
            links = {hop.get("dev", "").removeprefix("sg-") for hop in hops}
            if links != ({other} if other in links_of(node) else links_of(node).keys()):
                return False
    return all(states(headend) == ["active", "inactive"] for headend in net.edges.values())


def await_exit(net, link):
    """Waits until a flood of pings leaves west by that link alone, with no loss.

    The check is retried because IS-IS may briefly withdraw routes while it converges.
    """

    def sent():
        return {port["name"]: port["tx_packets"] for port in net.edges["west"].show("port")[1:]}

    def exits():
        if not all(net.client.reaches(address, "-W", "0.5") for address in SERVER):
            return None
        before = sent()
        if not net.client.reaches(SERVER[0], "-f", "-c", "200"):
            return None
        return [name for name, count in sent().items() if count - before[name] >= 200]

    until(lambda: exits() == [link], f"traffic to leave by {link}", 120)


def test_a_vpn_across_an_isis_core(net):
    west = net.edges["west"]
    for version, address in enumerate(SERVER):
        route = net.client.run("traceroute", "-n", "-q", "1", address)
        hops = [subnets(edge, 1)[version].split("/")[0] for edge in EDGES]
        assert re.findall(r"^ *\d+ +(\S+)", route, re.MULTILINE) == [*hops, address]
        assert transfer(net.client, net.server, address, 100) == USABLE_MTU
    assert west.policy(1)["candidate_paths"][0]["segment_lists"][0]["mtu"] == USABLE_MTU + 16
    for version, address in ((4, "10.0.1.2"), (6, "2001:db8:1::2")):
        # Without this flush, the client would base its TCP MSS on the path MTU that it has learned.
        net.client.ip(f"-{version} route flush cache")
        assert transfer(net.server, net.client, address, 5) == USABLE_MTU

    assert net.client.reaches(SERVER[0], "-M", "dont", "-s", "1472")
    assert west.show("counters")["events"]["fragmented"] == 1
    assert not net.client.reaches(service("east"), "-W", "0.2")
    assert west.show("counters")["drops"]["domain_edge"] == 1

    def await_link_to_north(link):
        until(
            lambda: f"on {link}" in west.text("route", "--within", f"{own('north')}/128"),
            f"north's SID by way of {link}",
            120,
        )

    def await_states(*expected):
        """Waits for the candidate paths to have these states, and returns that snapshot of them."""

        def paths():
            found = west.policy(1)["candidate_paths"]
            return found if tuple(path["state"] for path in found) == expected else None

        return until(paths, f"the paths to be {expected}", 120)

    # When a link fails, the IGP reroutes the traffic and the same candidate path stays active.
    await_exit(net, "north")
    net.north.ip("link set west down")
    await_link_to_north("south")
    await_states("active", "inactive")
    await_exit(net, "south")
    net.north.ip("link set west up")
    await_link_to_north("north")

    # When its first SID becomes unreachable, the segment list becomes invalid.
    net.north.ip(f"addr del {own('north')}/128 dev lo")
    first, _ = await_states("invalid", "active")
    assert f"first SID {own('north')} is unreachable" in first["reason"]
    await_exit(net, "south")
    net.north.ip(f"addr add {own('north')}/128 dev lo")
    await_states("active", "inactive")
    await_exit(net, "north")

"""Changes to the ports' Linux interfaces, and to their TAPs, while Segue is running."""

import os
import signal
import socket

import pytest

import network
from bed import neighbor
from lab.process import freeze
from lab.wait import until
from network import address, ports
from transfer import transfer


@pytest.fixture
def net(root, namespaces):
    return network.build(namespaces)


@pytest.fixture
def headend(bed, net):
    return bed.run("segue", net.segue, ports())


def await_north(headend, topic, is_wanted, what):
    def north():
        [item] = headend.show(topic, "--where", "name=north")
        return item if is_wanted(item) else None

    return until(north, what)


def await_down(headend, topic, reason):
    def is_down(item):
        return item["link"] == "down" and reason in item["reason"]

    return await_north(headend, topic, is_down, f"the {topic} to be down, since {reason}")


def await_warning(headend, topic, text):
    return await_north(headend, topic, lambda item: text in str(item["warnings"]), text)


def await_traffic(net):
    """Waits for pings to pass. Flushing north's neighbor cache first tests the TAP as well."""
    net.north.ip("neighbor flush dev eth0")
    for version in (4, 6):
        until(lambda: net.host.reaches(address("north", version), "-W", "0.3"), "traffic")
        until(lambda: net.north.reaches(address("north", version, 1), "-W", "0.3"), "the TAP")


def link(namespace, name):
    return next((each for each in namespace.json("link") if each["ifname"] == name), {})


@pytest.mark.parametrize("driver", ["af_packet", "af_xdp", "pcap"])
def test_a_port_works_again_when_its_veth_is_made_again(bed, net, driver):
    headend = bed.run("segue", net.segue, ports(driver))
    pid = headend.daemon("dataplane")
    await_traffic(net)
    # A closed af_xdp device never returns its buffers. Seven resets would exhaust DPDK's memory if
    # each one leaked them.
    for resets in range(1, 8 if driver == "af_xdp" else 3):
        before = headend.show("port")[1]
        net.segue.ip("link del north")
        await_down(headend, "port", "there is no north")
        assert net.host.reaches(address("south", 4))
        network.connect(net, "north")
        await_traffic(net)
        port = headend.show("port")[1]
        assert (port["link"], port["resets"], port["mac"]) == ("up", resets, before["mac"])
        assert port["rx_bytes"] >= before["rx_bytes"]
    assert transfer(net.north, net.host, address("host", 4), 2) == 1500
    assert headend.daemon("dataplane") == pid and headend.stop() == 0


def test_a_neighbor_that_is_replaced_in_a_short_outage_is_found_again(net, headend):
    """Linux checks a TAP's carrier only once a second, so it misses outages as short as these."""
    for family in ("ipv4", "ipv6"):
        net.segue.sysctl(f"{family}/neigh/sg-north/base_reachable_time_ms", 3600000)
    net.north.sysctl("ipv6/conf/eth0/keep_addr_on_down", 1)
    # A router solicitation from the neighbor could give Linux the new MAC address without a probe.
    net.north.sysctl("ipv6/conf/eth0/router_solicitations", 0)
    net.segue.ip("neighbor add 10.0.2.9 dev sg-north lladdr 02:00:00:00:09:09")
    await_traffic(net)
    for mac in ("02:00:00:00:09:01", "02:00:00:00:09:02"):
        net.north.ip("link set eth0 down")
        await_down(headend, "port", "north has no carrier")
        net.north.ip(f"link set eth0 address {mac}", "link set eth0 up")
        net.north.ip(*(f"route add default via {address('north', v, 1)}" for v in (4, 6)))
        for version in (4, 6):
            until(lambda: net.host.reaches(address("north", version), "-W", "0.3"), "traffic")
    assert "PERMANENT" in net.segue.run("ip", "neighbor", "show", "10.0.2.9")


def test_an_interface_that_has_been_away_is_opened_again(net, headend):
    """The interface returns, with its old ifindex, before the data plane notices that it left."""
    pid = headend.daemon("dataplane")
    freeze(pid)
    try:
        net.segue.ip(f"link set north netns {net.south.name}")
        net.south.ip(f"link set north netns {net.segue.name}")
        net.segue.ip("link set north up")
    finally:
        os.kill(pid, signal.SIGCONT)
    await_north(headend, "port", lambda port: port["resets"] == 1, "the reset")
    await_traffic(net)


def test_a_renamed_interface_is_given_back_as_it_was(net, headend):
    net.segue.ip("link set north down")
    await_down(headend, "port", "north is administratively down")
    net.segue.ip("link set north name other")
    await_down(headend, "port", "there is no north")
    assert net.segue.run("cat", "/proc/sys/net/ipv6/conf/other/disable_ipv6") == "0\n"
    net.segue.ip("link set other name north", "link set north up")
    await_traffic(net)


def test_the_settings_of_the_interface_under_a_port_are_put_back(bed, net):
    for name in network.LINKS:
        getattr(net, name).ip("link set eth0 mtu 2000")
    headend = bed.run("segue", net.segue, ports(mtu=2000))
    sysctls = ("ipv6/conf/north/disable_ipv6", "ipv4/conf/north/arp_ignore")

    def settings():
        found = link(net.segue, "north")
        return (
            [found["mtu"], found["address"], "ALLMULTI" in found["flags"]],
            net.segue.run("cat", *(f"/proc/sys/net/{each}" for each in sysctls)).split(),
            "generic-receive-offload: off" in net.segue.run("ethtool", "-k", "north"),
        )

    wanted = settings()
    assert wanted == ([2000, headend.show("port")[1]["mac"], True], ["1", "8"], True)
    net.segue.ip("link set north mtu 1400 address 02:00:00:00:00:99 allmulticast off")
    for key in sysctls:
        net.segue.sysctl(key, 0)
    net.segue.run("ethtool", "-K", "north", "gro", "on")
    until(lambda: settings() == wanted, "the settings to be put back")
    until(lambda: "the MTU of north was changed" in headend.log(), "the log line")
    await_traffic(net)
    assert net.host.reaches(address("north", 4), "-M", "do", "-s", "1972")

    net.segue.ip("address add 192.0.2.1/24 dev north")
    await_warning(headend, "port", "does not answer for the address on north")
    net.segue.ip("address flush dev north")
    await_north(headend, "port", lambda port: not port["warnings"], "the warning to go")


def test_packets_for_a_down_link_are_counted_as_link_down(bed, net):
    text = "[host]\ntaps = false\n" + ports() + neighbor("north", "10.0.2.2", "02:00:00:00:02:02")
    net.north.ip("link set eth0 down")
    headend = bed.run("segue", net.segue, text)
    net.host.ip(f"neighbor add 10.0.1.1 dev eth0 lladdr {headend.show('port')[0]['mac']}")

    def await_drops(count):
        net.host.ping("10.0.2.2", "-W", "0.1")
        until(lambda: headend.show("counters")["drops"]["link_down"] == count, "the drop")
        assert headend.show("port")[1]["tx_packets"] == 0

    # Different code handles a link that has never been up and a link that has failed. Test both.
    await_down(headend, "port", "north has no carrier")
    await_drops(1)
    net.north.ip("link set eth0 up")
    await_north(headend, "port", lambda port: port["link"] == "up", "the link")
    net.north.ip("link set eth0 down")
    await_down(headend, "port", "north has no carrier")
    await_drops(2)


def test_frames_that_a_packet_socket_had_no_room_for_are_counted(bed, net):
    net.north.sysctl("ipv6/conf/eth0/disable_ipv6", 1)
    headend = bed.run("segue", net.segue, "[host]\ntaps = false\n" + ports())
    pid = headend.daemon("dataplane")
    freeze(pid)
    try:
        with net.north.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
            wire.bind(("eth0", 0))
            for _ in range(2000):
                wire.send(b"\x04" * 60)
    finally:
        os.kill(pid, signal.SIGCONT)

    def has_all(port):
        return port["rx_missed"] > 0 and port["rx_packets"] + port["rx_missed"] >= 2000

    await_north(headend, "port", has_all, "every frame to be counted")


@pytest.mark.parametrize(
    "change",
    [
        "set sg-north address 02:00:00:00:00:99",
        "set sg-north mtu 9000",
        "set sg-north mtu 1000",
        "del sg-north",
        "set sg-north netns {elsewhere}",
    ],
    ids=["mac", "larger-mtu", "no-room-for-ipv6", "deleted", "moved"],
)
def test_a_tap_is_restored_after_an_outside_change(bed, net, change):
    static = neighbor("north", "10.0.2.77", "02:00:00:00:02:77")
    headend = bed.run("segue", net.segue, ports() + static)

    def tap():
        found = link(net.segue, "sg-north")
        permanent = net.segue.json("neighbor show nud permanent")
        return [found.get(key) for key in ("ifindex", "address", "mtu")], permanent

    wanted = tap()
    assert [each["dst"] for each in wanted[1]] == ["10.0.2.77"]
    net.segue.ip("link " + change.format(elsewhere=net.south.name))
    await_north(headend, "interface", lambda item: item["tap_repairs"] == 1, "the repair")
    until(lambda: tap() == wanted, "the TAP to be as it was")
    await_traffic(net)
    assert not link(net.south, "sg-north")


def test_a_tap_that_was_down_gets_its_static_entries_back(net, headend):
    net.segue.ip("link set sg-host down")
    until(lambda: headend.show("interface")[0]["link"] == "down", "the interface to be down")
    assert "sg-host is administratively down" in headend.text("interface")
    net.host.ping(address("host", 4, 1), "-W", "0.1")
    until(lambda: headend.show("counters")["drops"]["tap_down"], "the drop")
    net.segue.ip("link set sg-host up")
    until(lambda: net.host.reaches("2001:db8:ffff::1", "-W", "0.3"), "the source address to answer")


def test_a_tap_that_cannot_be_made_again_says_why(net, headend):
    pid = headend.daemon("dataplane")
    freeze(pid)
    try:
        net.segue.ip("link del sg-north", "link add sg-north type bridge")
    finally:
        os.kill(pid, signal.SIGCONT)
    await_down(headend, "interface", "cannot make sg-north")
    net.segue.ip("link del sg-north")
    await_north(headend, "interface", lambda item: item["link"] == "up", "the interface")
    await_traffic(net)


def test_a_device_on_a_tap_and_a_new_name_each_get_a_warning(net, headend):
    net.segue.ip("link add upper link sg-north type macvlan")
    await_warning(headend, "interface", "sg-north has the macvlan device upper")
    net.segue.ip("link del upper", "link set sg-north down", "link set sg-north name other up")
    await_warning(headend, "interface", "sg-north has been renamed other")
    await_traffic(net)


def test_a_tap_in_a_bridge_is_shown_as_down(net, headend):
    net.segue.ip("link add br0 up type bridge", "link set sg-north master br0")
    await_down(headend, "interface", "sg-north has been put into the bridge br0")
    await_warning(headend, "port", "ip link set sg-north nomaster")
    until(lambda: "put into the bridge" in headend.log(), "the log line")
    net.segue.ip("link set sg-north nomaster")
    await_north(headend, "interface", lambda item: item["link"] == "up", "the interface")
    await_traffic(net)

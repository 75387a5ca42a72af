"""Tests that run on every NIC model."""

import os
import socket

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, fragment6
from scapy.layers.l2 import ARP, Dot1Q, Ether

from appliance import AF11, EF, FAR_NIC, GOLD, NICS, SERVICE, SILVER, SITE, RETURN_SIDS
from appliance import configuration
from lab.wait import until


def received_at_site(appliance):
    """Returns how many UDP packets the site has received on closed ports."""
    return int(appliance.run("ip netns exec site nstat -asz UdpNoPorts").split()[2])


def test_a_per_flow_policy_from_bgp_steers_to_and_from_linux(appliance, model):
    appliance.start(configuration(model))
    [path] = appliance.show("policy", "--color", "300")[0]["candidate_paths"]
    assert (path["origin"], path["kind"]) == ("bgp", "per-flow")
    for address in SITE:
        for dscp, sids in ((EF, [GOLD, SERVICE]), (AF11, [SILVER, SERVICE]), (0, [SERVICE])):
            assert appliance.segments(address, dscp) == [sids, RETURN_SIDS]
    # Send more packets than a ring holds, so that every descriptor is reused.
    assert appliance.customer.reaches(SITE[0], "-f", "-c", "3000")
    assert appliance.log("warning") == "" and "DPDK" not in appliance.log()


def test_jumbo_frames(appliance, model):
    appliance.start(configuration(model, "mtu = 9000", "mtu = 9000"))
    for address, headers in zip(SITE, (28, 48)):
        fits = 9000 - 80 - headers
        ping = ("-M", "do", "-Q", str(EF << 2), "-s")
        assert appliance.customer.reaches(address, *ping, str(fits))
        assert "8920" in appliance.customer.ping(address, *ping, str(fits + 1))
    assert appliance.show("counters")["events"]["fragmented"] == 0


def test_a_large_packet_crosses_a_narrow_core_in_fragments(appliance, model):
    appliance.start(configuration(model, "mtu = 9000"))
    before = received_at_site(appliance)
    with appliance.customer.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        udp.setsockopt(socket.IPPROTO_IP, 10, 0)  # IP_MTU_DISCOVER: no DF.
        udp.bind(("198.51.100.2", 4000))
        udp.settimeout(30)
        udp.sendto(bytes(8000), (SITE[0], 9))
        until(lambda: received_at_site(appliance) == before + 1, "Linux to deliver it")

        # In the reverse direction, Segue reassembles outer fragments that arrive in buffers sized
        # for the core's MTU.
        payload = os.urandom(8000)
        inner = IP(src=SITE[0], dst="198.51.100.2") / UDP(sport=9, dport=4000) / payload
        outer = IPv6(src="fc00:0:2::1", dst="fc00:0:1:46::") / IPv6ExtHdrFragment(nh=4, id=1)
        nic = NICS["core", model]
        with appliance.wires.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
            wire.bind((nic.name, 0))
            for part in fragment6(outer / bytes(inner), 1500):
                wire.send(bytes(Ether(src=FAR_NIC.mac, dst=nic.mac) / part))
        assert udp.recv(9000) == payload


def test_a_link_goes_down_and_comes_up(appliance, model):
    appliance.start(configuration(model))
    for name in ("core", "access"):
        appliance.guest.set_link(NICS[name, model], False)
        try:
            port = appliance.await_port(name, link="down", reason="no carrier")
            assert port["link_interrupts"] == (model in ("virtio", "igb"))
            until(lambda: "NO-CARRIER" in appliance.run(f"ip link show sg-{name}"), "the TAP")
        finally:
            appliance.guest.set_link(NICS[name, model], True)
        appliance.await_port(name, link="up", resets=0)
        appliance.await_traffic()


def test_a_reload_applies_and_outlasts_the_data_plane(appliance, model):
    appliance.start(configuration(model))
    for dscp in (12, 14):
        appliance.configure(configuration(model, more=f"{dscp} = 1"))
        appliance.run("systemctl reload segue")
        until(lambda: appliance.segments(SITE[0], dscp)[0] == [GOLD, SERVICE], "the new class")
    assert appliance.show("peer")[0]["sessions"] == 1
    assert appliance.log("warning") == ""

    appliance.run(f"kill -KILL {appliance.pid_of('segue-dataplane')}")
    appliance.await_traffic()
    assert appliance.segments(SITE[0], 14)[0] == [GOLD, SERVICE]


@pytest.mark.parametrize("program", ["segue-control", "segue-dataplane", "segue"])
def test_traffic_returns_after_a_process_dies(appliance, model, program):
    appliance.start(configuration(model))
    pid = appliance.pid_of(program)
    appliance.run(f"kill -KILL {pid}")
    if program == "segue-control":
        assert appliance.customer.reaches(SITE[0], "-c", "50", "-i", "0.1"), "a packet was lost"

    def is_back():
        status, text = appliance.guest.attempt("segue show peer")
        return status == 0 and "established" in text and appliance.pid_of(program) != pid

    until(is_back, f"a new {program}", 120)
    appliance.await_traffic()
    assert appliance.segments(SITE[1], EF)[0] == [GOLD, SERVICE]
    assert appliance.unit("NRestarts") == ("1" if program == "segue" else "0")


def test_a_stop_is_clean(appliance, model):
    """The ports' pools differ in buffer size, and each TX ring holds the other pool's buffers."""
    appliance.start(configuration(model, core="mtu = 9000"))
    assert "started: ports 2" in appliance.log() and "no huge pages" not in appliance.log()
    assert appliance.stop() == []
    assert "sg-" not in appliance.run("ip link")
    assert "Free:      256" in appliance.run("grep HugePages_Free /proc/meminfo")


def test_thirty_starts_leave_no_port_dead(appliance, model):
    appliance.configure(configuration(model))
    for _ in range(30):
        appliance.start()
        ports = appliance.show("port")
        assert [(each["link"], each["warnings"]) for each in ports] == [("up", [])] * 2
        assert appliance.stop() == []


def test_three_workers_get_the_queues_that_the_device_can_use(appliance, model):
    appliance.start(configuration(model, workers=(1, 2, 3)))
    # DPDK's e1000e driver has no RSS, and its vmxnet3 driver needs a power-of-two queue count.
    expected = {"e1000e": 1, "vmxnet3": 2}.get(model, 3)
    assert [each["rx_queues"] for each in appliance.show("port")] == [expected] * 2
    assert appliance.log("warning") == ""

    before = received_at_site(appliance)
    with appliance.customer.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
        for port in range(1, 101):
            udp.sendto(b"", (SITE[0], port))
    until(lambda: received_at_site(appliance) == before + 100, "every flow to arrive")
    workers = appliance.show("counters")["workers"]
    assert sum(each["received"] > 0 for each in workers) >= 2


def answers_arp_on_vlan(appliance, vlan, address):
    """Returns whether Segue answers an ARP request for the address on that access VLAN."""
    with appliance.customer.socket(socket.AF_PACKET, socket.SOCK_RAW) as wire:
        wire.bind(("eth0", 3))
        wire.settimeout(1)
        mac = "02:00:00:00:02:01"
        request = ARP(hwsrc=mac, psrc="10.7.0.2", pdst=address)
        wire.send(bytes(Ether(src=mac, dst="ff:ff:ff:ff:ff:ff") / Dot1Q(vlan=vlan) / request))
        try:
            while not (ARP in (frame := Ether(wire.recv(10000))) and frame.psrc == address):
                pass
        except TimeoutError:
            return False
        return True


VLAN = 'vlan = [{ id = 7, vrf = "red", addresses = ["10.7.0.1/24"] }]'
RED = '[[vrf]]\nname = "red"'


def test_a_vlan_and_a_mac_address_of_its_own(appliance, model):
    mac = "02:00:00:00:03:01"
    appliance.start(configuration(model, f'mac = "{mac}"\n{VLAN}', more=RED))
    assert mac in appliance.customer.run("ip", "neighbor", "show", "198.51.100.1")
    until(lambda: answers_arp_on_vlan(appliance, 7, "10.7.0.1"), "an answer on the VLAN")


def test_a_nic_that_is_taken_away_is_down_until_it_is_back(appliance, model):
    appliance.start(configuration(model))
    address = NICS["access", model].address
    pid = appliance.pid_of("segue-dataplane")
    # This write blocks until Segue has released the device.
    appliance.run(f"echo {address} > /sys/bus/pci/drivers/vfio-pci/unbind", 60)
    try:
        assert "the device was removed" in appliance.await_port("access", link="down")["reason"]
        appliance.run("ip netns exec far ping -c 1 -W 10 2001:db8:f::1")
    finally:
        appliance.run(f"echo {address} > /sys/bus/pci/drivers/vfio-pci/bind")
    appliance.await_port("access", link="up", resets=1)
    appliance.await_traffic()
    assert appliance.pid_of("segue-dataplane") == pid


def test_a_nic_that_stops_sending_is_reset(appliance, model):
    appliance.start(configuration(model, core="descriptors = 512"))
    # With bus mastering turned off, the NIC cannot read its descriptors.
    appliance.run(f"setpci -s {NICS['core', model].address} COMMAND=0:4")

    def is_reset():
        with appliance.customer.socket(socket.AF_INET, socket.SOCK_DGRAM) as udp:
            for _ in range(100):
                udp.sendto(b"", (SITE[0], 9))
        return appliance.port("core")["resets"] == 1

    until(is_reset, "the reset", 120)
    assert "the device stopped sending" in appliance.log()
    appliance.await_traffic()

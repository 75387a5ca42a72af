"""eBGP with FRR's bgpd, which supports unicast routes but not SR Policy."""

import json
import os
import signal
import socket

from bed import udp4
from lab.process import Process, free_port
from lab.wait import until

FRR_ASN = 4200000000


class Frr(Process):
    def __init__(self, folder, port, configuration):
        self.folder = folder
        (folder / "bgpd.conf").write_text(
            f"""
            router bgp {FRR_ASN}
             bgp router-id 192.0.2.60
             no bgp ebgp-requires-policy
             no bgp network import-check
             neighbor 127.0.0.1 remote-as 65000
             neighbor 127.0.0.1 update-source 127.0.0.60
             neighbor 127.0.0.1 timers connect 1
            {configuration}"""
        )
        super().__init__(
            [
                "/usr/lib/frr/bgpd",
                "--no_zebra",
                "--skip_runas",
                "-f",
                folder / "bgpd.conf",
                "-i",
                folder / "bgpd.pid",
                "--vty_socket",
                folder,
                "-P",
                "0",
                "-l",
                "127.0.0.60",
                "-p",
                str(port),
                "--log",
                "stdout",
            ],
            folder / "bgpd.log",
        )

    def command(self, line):
        with socket.socket(socket.AF_UNIX) as vty:
            vty.settimeout(30)
            until(lambda: vty.connect_ex(str(self.folder / "bgpd.vty")) == 0, "bgpd to start")
            for each in ("enable", line):
                vty.sendall(each.encode() + b"\0")
                answer = b""
                while answer[-4:-1] != b"\0\0\0":
                    answer += vty.recv(65536)
        return answer[:-4].decode()


def test_a_route_from_frr_is_forwarded_on(bed):
    headend = bed.start(
        f'[[bgp.peer]]\naddress = "127.0.0.60"\nasn = {FRR_ASN}\npassive = true\n'
        '[[neighbor]]\nport = "core"\naddress = "192.0.2.60"\nmac = "02:00:00:00:0f:60"\n'
    )
    frr = bed.stack.enter_context(
        Frr(
            bed.folder,
            free_port(),
            f"""
             neighbor 127.0.0.1 port {bed.bgp_port}
             address-family ipv4 unicast
              network 203.0.113.0/24
              neighbor 127.0.0.1 route-map out out
            route-map out permit 1
             set ip next-hop 192.0.2.60
             set as-path prepend 7
             set metric 5
             set large-community 1:2:3
            """,
        )
    )
    bed.await_path(udp4(), "native")
    learned = headend.await_route("203.0.113.0/24")["paths"][0]["bgp"]
    assert (learned["as_path"], learned["med"]) == (f"{FRR_ASN} 7", 5)
    capabilities = json.loads(frr.command("show bgp neighbor json"))["127.0.0.1"][
        "neighborCapabilities"
    ]
    for name in ("4byteAs", "extendedMessage"):
        assert capabilities[name] == "advertisedAndReceived"
    assert capabilities["extendedNexthop"] == "received"
    frr.stop()
    bed.await_path(udp4(), "no_route")


def test_frr_takes_the_announcers_routes_and_can_ask_for_them_again(bed):
    frr = bed.stack.enter_context(Frr(bed.folder, bed.bgp_port, " neighbor 127.0.0.1 passive\n"))
    text = bed.example("controller.toml").replace('via = "2001:db8::1"', 'via = "192.0.2.9"', 1)
    controller = bed.announce(
        text.replace(
            f'address = "127.0.0.1"\nport = {bed.bgp_port}\nasn = 65000',
            f'address = "127.0.0.60"\nport = {bed.bgp_port}\nasn = {FRR_ASN}\n'
            'local-address = "127.0.0.1"',
        )
    )
    [path] = until(
        lambda: json.loads(frr.command("show bgp ipv4 203.0.113.0/24 json")).get("paths"),
        "the route",
    )
    assert (path["aspath"]["string"], path["nexthops"][0]["ip"]) == ("65000", "192.0.2.9")
    assert "does not offer ipv6-sr-policy" in controller.log()
    frr.command("clear bgp ipv4 unicast * soft in")
    until(lambda: controller.log().count("announced paths 0, routes 1") == 2, "the refresh")


def test_graceful_restart_works_both_ways(bed):
    headend = bed.start(
        f'[[bgp.peer]]\naddress = "127.0.0.60"\nasn = {FRR_ASN}\npassive = true\n'
        "long-lived-time = 600\n"
        '[[neighbor]]\nport = "core"\naddress = "192.0.2.60"\nmac = "02:00:00:00:0f:60"\n'
    )
    configuration = f"""
         neighbor 127.0.0.1 port {bed.bgp_port}
         bgp graceful-restart
         bgp graceful-restart restart-time 1
         bgp graceful-restart preserve-fw-state
         bgp long-lived-graceful-restart stale-time 600
         address-family ipv4 unicast
          network 203.0.113.0/24
          neighbor 127.0.0.1 route-map out out
        route-map out permit 1
         set ip next-hop 192.0.2.60
        """
    frr = bed.stack.enter_context(Frr(bed.folder, free_port(), configuration))

    def as_frr_sees_it():
        return json.loads(frr.command("show bgp neighbor json"))["127.0.0.1"]["gracefulRestartInfo"]

    def learned():
        return headend.await_route("203.0.113.0/24")["paths"][0]["bgp"]

    bed.await_path(udp4(), "native")
    assert (as_frr_sees_it()["rBit"], as_frr_sees_it()["nBit"]) == (False, True)
    os.kill(headend.daemon("control"), signal.SIGKILL)
    until(lambda: headend.log().count("session established") == 2, "the session to return")
    assert not learned()["stale"]
    assert as_frr_sees_it()["rBit"] and as_frr_sees_it()["ipv4Unicast"]["fBit"]

    frr.child.kill()
    until(lambda: learned()["least_preferred"], "the restart time to pass")
    assert learned()["stale"] and bed.path(udp4()) == "native"
    bed.stack.enter_context(
        Frr(bed.folder, free_port(), configuration.replace("203.0.113", "198.18.0"))
    )
    bed.await_path(udp4(), "no_route")

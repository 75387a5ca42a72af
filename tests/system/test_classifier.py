"""Classifier rules with a real TLS client, and on devices that refuse an rte_flow MARK action."""

import signal
import subprocess
import sys

from scapy.layers.inet import UDP

from bed import GOLD, SILVER, lists, neighbor, policy, route, segue, table, udp4
from lab.process import Process
from lab.wait import until

SERVER = """
import http.server, ssl, sys
server = http.server.ThreadingHTTPServer(("203.0.113.7", 443), http.server.SimpleHTTPRequestHandler)
context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
context.load_cert_chain("both.pem")
server.socket = context.wrap_socket(server.socket, server_side=True)
print("ready", flush=True)
server.serve_forever()
"""


def rule(**keys):
    return table("classifier.rule", **keys)


def test_rules_work_in_software_where_the_device_refuses_and_follow_a_reload(bed):
    sip = rule(
        name="sip",
        protocol="udp",
        destination_port="5060-5061",
        payload="^INVITE ",
        forwarding_class=1,
    )
    headend = bed.start(sip + rule(destination="203.0.113.9", drop=True))
    bed.announce()
    headend.await_policy(100)
    headend.await_route("203.0.113.0/24")
    invite = udp4() / b"INVITE sip:a@example.com SIP/2.0"
    invite[UDP].dport = 5060
    assert [bed.path(each) for each in (invite, udp4(), udp4(dst="203.0.113.9"))] == [
        GOLD,
        "native",
        "rule",
    ]
    assert [each["packets"] for each in headend.show("rule")] == [1, 1]
    assert 'Rule 1 "sip": protocol 17, destination_port 5060-5061' in headend.text(
        "rule", "--name", "sip"
    )
    until(lambda: headend.show("port")[0]["offload"]["dscps"]["refused"] == 64, "the device")
    offload = headend.show("port")[0]["offload"]
    assert (offload["rules"]["pattern"], offload["rules"]["refused"]) == (1, 1)
    assert "its driver has no rte_flow" in headend.text("port")

    bed.write("headend.toml", bed.example("headend.toml") + rule(payload="(", drop=True))
    done = segue("--run-dir", headend.run_dir, "reload")
    assert "Missing close parenthesis" in done.stderr and bed.path(invite) == GOLD
    bed.write("headend.toml", bed.example("headend.toml") + sip + rule(forwarding_class=2))
    headend.child.send_signal(signal.SIGHUP)
    bed.await_path(udp4(dst="203.0.113.9"), SILVER)


def test_a_tap_device_has_rte_flow_and_refuses_marks(root, namespaces, bed):
    port = table("port", name="t", device="net_tap0,iface=t0", tap=False)
    headend = bed.run("segue", namespaces("segue").segue, port + rule(protocol="udp", drop=True))
    offload = until(
        lambda: (found := headend.show("port")[0]["offload"])["rules"]["refused"] and found,
        "the device's answer",
    )
    assert offload["rules"]["refused"] == 1 and "no rte_flow" not in offload["refusal"]


def test_curl_over_tls_to_two_names_takes_two_lists(root, namespaces, bed):
    """The client's MSS is small, so each ClientHello spans segments."""
    net = namespaces("client", "segue", "server")
    text = "[host]\ntaps = false\n"
    for number, name in enumerate(("client", "server")):
        far = getattr(net, name)
        net.segue.join(name, far, "eth0", mtu=1600)
        net.segue.ip(f"link set {name} address 02:00:00:00:0{number}:01")
        far.ip(
            f"link set eth0 address 02:00:00:00:0{number}:02",
            f"addr add 10.0.{number}.2/24 dev eth0",
        )
        far.ip(f"neighbor add 10.0.{number}.1 dev eth0 lladdr 02:00:00:00:0{number}:01")
        far.ip(f"route add default via 10.0.{number}.1 advmss 120")
        text += table("port", name=name, device=f"net_af_packet{number},iface={name}", mtu=1600)
        text += neighbor(name, f"10.0.{number}.2", f"02:00:00:00:0{number}:02")
    net.server.ip(*(f"addr add {each} dev lo" for each in ("203.0.113.7", GOLD, SILVER)))
    for key in ("all", "eth0"):
        net.server.sysctl(f"ipv6/conf/{key}/seg6_enabled", 1)
    text += table("route", prefix="2001:db8::/32", via="10.0.1.2") + route("203.0.113.0/24", 300)
    text += policy(100, lists((1, GOLD))) + policy(200, lists((1, SILVER)), 'name = "bulk"')
    text += policy(300, "constituents = [{color = 100, forwarding-class = 1}]")
    text += rule(host="voice.example", forwarding_class=1) + rule(
        host="*.files.example", policy="bulk"
    )
    headend = bed.run("segue", net.segue, text)

    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=test -keyout both.pem -out both.pem"
    subprocess.run(make.split(), cwd=bed.folder, check=True, capture_output=True)
    (bed.folder / "page").write_text("hello")
    server = bed.stack.enter_context(
        Process(
            [*net.server.prefix, sys.executable, "-c", SERVER],
            bed.folder / "server.log",
            cwd=bed.folder,
        )
    )
    until(lambda: "ready" in server.log(), "the server")

    def fetch(name):
        """Fetches a page, and returns whether each of policies 100 and 200 carried any packets."""
        before = [headend.policy(color)["packets"] for color in (100, 200)]
        words = (
            f"curl -sS -k -m 20 --noproxy * --resolve {name}:443:203.0.113.7 https://{name}/page"
        )
        assert net.client.run(*words.split()) == "hello"
        until(lambda: not net.client.run("ss", "-Htn", "exclude", "time-wait"), "the close")
        return [headend.policy(color)["packets"] > old for color, old in zip((100, 200), before)]

    assert fetch("voice.example") == [True, False]
    assert fetch("eu.files.example") == [False, True]
    assert fetch("other.example") == [False, False]

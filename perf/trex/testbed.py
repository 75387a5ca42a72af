"""Runs TRex and Segue on veths in two namespaces, to test the profile and driver, not speed."""

import os
import socket

from contextlib import ExitStack
from pathlib import Path

import plan
from harness import machine
from lab.netns import Namespace
from lab.process import Headend, Process
from lab.wait import until

RPC_PORT = 4501


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def start(stack: ExitStack, folder: Path, trex: Path, workload: plan.Workload) -> Headend:
    """Starts both, and leaves this thread in TRex's namespace, where it listens on 127.0.0.1."""
    machine.keep_off_the_forwarding_cpu()

    tester, router = (stack.enter_context(Namespace(role)) for role in ("trex", "headend"))
    for namespace in (tester, router):
        namespace.sysctl("ipv6/conf/default/disable_ipv6", 1)
    for port, name in enumerate(("access", "core")):
        tester.join(f"port{port}", router, name, 1600)
        tester.ip(f"link set port{port} address {plan.TREX_MACS[port]}")

    devices = [
        f"net_af_packet{i},iface={name},framecnt=8192" for i, name in enumerate(("access", "core"))
    ]
    (folder / "headend.toml").write_text(
        plan.configuration(
            workload, devices[0], devices[1], [machine.FORWARDING_CPU], f"{folder}/run"
        )
    )
    headend: Headend = stack.enter_context(
        Headend(machine.SEGUE, folder / "headend.toml", router.prefix)
    )

    interfaces = [f"--vdev=net_af_packet{i},iface=port{i},framecnt=8192" for i in (0, 1)]
    (folder / "trex.yaml").write_text(
        f"""\
- version: 2
  port_limit: 2
  low_end: true
  low_end_core: {machine.OTHER_CPU}
  port_mtu: 1500
  interfaces: {interfaces}
  port_info:
    - {{src_mac: "{plan.TREX_MACS[0]}", dest_mac: "{plan.ACCESS_MAC}"}}
    - {{src_mac: "{plan.TREX_MACS[1]}", dest_mac: "{plan.ACCESS_MAC}"}}
"""
    )
    command = [
        *tester.prefix,
        "./_t-rex-64",
        "-i",
        "--software",
        "--no-scapy-server",
        "--no-watchdog",
        "--iom",
        "0",
        "--cfg",
        f"{folder}/trex.yaml",
    ]
    environment = {**os.environ, "LD_LIBRARY_PATH": str(trex), "RUNTIME_DIRECTORY": str(folder)}
    server = stack.enter_context(Process(command, folder / "trex.log", cwd=trex, env=environment))
    stack.enter_context(tester.entered())
    until(lambda: server.check_alive() or is_listening(RPC_PORT), "TRex to start", 60)
    # TRex's af_packet driver limits the MTU to 1500, and has just set that MTU on the veth.
    tester.ip("link set port1 mtu 1600")
    return headend

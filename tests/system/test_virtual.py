"""vhost-user and virtio ports, and idle lcores. The af_xdp tests are in test_host.py."""

import os
from pathlib import Path

import pytest

from bed import GOLD, flows, frame, lists, neighbor, policy, route, table, udp4, udp6
from lab import memif
from lab.example import ACCESS_MAC
from lab.testpmd import Testpmd
from lab.wait import until
from packets import encapsulated

STEERED = (
    policy(100, lists((1, GOLD))) + route("203.0.113.0/24", 100) + route("2001:db8:ce::/48", 100)
)


def vhost(number, path):
    return f"net_vhost{number},iface={path},client=0"


def virtio(number, path, size=1024):
    return f"net_virtio_user{number},path={path},queue_size={size}"


def start_testpmd(bed, devices):
    """Starts testpmd, which forwards between the devices in pairs: first and second, and so on."""
    cpu = min(os.sched_getaffinity(0))
    options = [f"--lcores=0@{cpu},1@{cpu}", "--no-huge", "--no-shconf", "-m", "256"]
    options += [f"--vdev={device}" for device in devices]
    bed.stack.enter_context(Testpmd(options, ["--rxd=1024", "--txd=1024"], bed.folder))


@pytest.mark.parametrize("own, other", [(vhost, virtio), (virtio, vhost)], ids=["vhost", "virtio"])
def test_ports_of_virtual_machines(bed, own, other):
    """testpmd is the other end of each port, and relays frames to and from the memif cables."""
    text = bed.example("headend.toml") + STEERED
    devices = []
    for number, name in enumerate(("access", "core")):
        cable = memif.device(number, bed.folder / f"{name}.sock")
        text = text.replace(cable, own(number, bed.folder / f"{name}.vhost"))
        devices += [cable, other(number, bed.folder / f"{name}.vhost")]
    if other is vhost:
        start_testpmd(bed, devices)
    headend = bed.run("segue", None, text[text.index("[host]") :])
    if other is virtio:
        start_testpmd(bed, devices)
    bed.plug_in()
    until(lambda: [port["link"] for port in headend.show("port")] == ["up", "up"], "the links")

    for ip in (udp4() / b"four", udp6() / bytes(1452)):
        [output] = bed.forward([frame(ip)])
        assert output == encapsulated(ip, [GOLD], output)
    assert len(bed.forward(flows(udp4(), 3000))) == 3000


def test_transmit_rings_that_are_full_leave_buffers_to_receive_into(bed):
    """virtio frees a transmitted buffer only when it needs the descriptor again."""
    count, size = 4, 4096
    text = "[host]\ntaps = false\n" + table(
        "port", name="in", device=memif.device(0, bed.folder / "in.sock"), mac=ACCESS_MAC
    )
    # testpmd forwards the output of each virtio port to a null device.
    sinks = []
    for n in range(count):
        sinks += [vhost(n, bed.folder / f"{n}.vhost"), f"net_null{n},no-rx=1"]
        device = virtio(n, bed.folder / f"{n}.vhost", size)
        keys = dict(device=device, descriptors=size, addresses=[f"10.0.{n}.1/24"])
        text += table("port", name=f"out{n}", **keys)
        text += neighbor(f"out{n}", f"10.0.{n}.2", "02:00:00:00:0f:02")
    start_testpmd(bed, sinks)
    headend = bed.run("segue", None, text)
    cable = bed.stack.enter_context(memif.Cable(bed.folder / "in.sock"))
    until(lambda: {port["link"] for port in headend.show("port")} == {"up"}, "the links")

    frames = [frame(udp4(dst=f"10.0.{n}.2")) for n in range(count)] * 3 * size
    for each in frames:
        cable.send(each)
    until(lambda: headend.show("counters")["received"] == len(frames), "every packet")
    assert headend.show("port")[0]["rx_no_buffer"] == 0 and headend.stop() == 0


def sleeps(headend):
    """Returns the worker thread's count of voluntary context switches."""
    tasks = Path(f"/proc/{headend.daemon('dataplane')}/task").iterdir()
    [worker] = (task for task in tasks if "worker" in (task / "comm").read_text())
    lines = (worker / "status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("voluntary"))


@pytest.mark.parametrize("mode", ["poll", "adaptive"])
def test_an_idle_lcore_sleeps_only_if_asked_and_is_not_busy_either_way(bed, mode):
    headend = bed.start(f'{STEERED}[dataplane]\nidle = "{mode}"\n')

    def busy():
        return headend.show("counters")["workers"][0]["busy"]

    batch = flows(udp4(), 5000)
    bed.forward(batch[:1])
    before = sleeps(headend)
    until(lambda: bed.forward(batch) and busy() > 0, "the lcore to show its work")
    until(lambda: busy() == 0, "the lcore to show that it is idle")
    if mode == "adaptive":
        until(lambda: sleeps(headend) - before > 100, "the lcore to sleep")
    else:
        assert sleeps(headend) - before <= 100

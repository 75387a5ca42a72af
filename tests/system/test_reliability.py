"""Restarts, reloads and privileges, on the running programs."""

import os
import pwd
import signal
import stat
import subprocess
from pathlib import Path

import pytest

from bed import AF11, EF, GOLD, SILVER, bgp_peer, first_sid, flows, lists, policy, route
from bed import segue, udp4
from lab.speaker import Speaker
from lab.process import freeze
from lab.wait import until

BRONZE = "2001:db8:300::1"
LOCAL = policy(7, lists((1, GOLD))) + route("192.0.2.128/25", 7)
TO_LOCAL = udp4(dst="192.0.2.200")


def without_loss(bed, is_done, what):
    """Checks that EF and AF11 traffic keeps its paths until `is_done()`, and once after that."""
    frames = flows(udp4(EF), 16) + flows(udp4(AF11), 16)

    def send():
        finished = is_done()
        assert list(map(first_sid, bed.forward(frames))) == [GOLD] * 16 + [SILVER] * 16
        return finished

    until(send, what)


def reload(bed, text):
    bed.write("headend.toml", text)
    return segue("--run-dir", bed.headend.run_dir, "reload")


def test_a_killed_control_process_loses_no_packet_and_sweeps_at_the_end(bed):
    headend = bed.start('[srv6]\ndynamic-binding-sids = "fc00:0:b::/64"\n')
    original = bed.example("controller.toml")
    controller = bed.announce(original + route("192.0.2.128/25", 100))
    headend.await_route("192.0.2.128/25")
    bed.await_path(udp4(AF11), SILVER)
    sids = [each["sid"] for each in headend.show("sid")]
    assert len(sids) == 3

    freeze(controller.child.pid)
    os.kill(headend.daemon("control"), signal.SIGKILL)
    without_loss(bed, lambda: "while they are relearned" in headend.log(), "the new process")
    assert bed.path(TO_LOCAL) == GOLD
    controller.change(original)
    controller.child.send_signal(signal.SIGCONT)
    without_loss(bed, lambda: bed.path(TO_LOCAL) == "no_route", "the sweep")
    assert [each["sid"] for each in headend.show("sid")] == sids


def test_a_stalled_data_plane_holds_up_neither_bgp_nor_show(bed):
    headend = bed.start()
    freeze(headend.daemon("dataplane"))
    try:
        bed.announce()
        until(lambda: headend.policy(100), "the policy")
        assert not headend.policy(100)["installed"]
    finally:
        os.kill(headend.daemon("dataplane"), signal.SIGCONT)
    bed.await_path(udp4(EF), GOLD)


def test_a_reload_changes_what_differs_and_resets_no_session(bed):
    headend = bed.start(LOCAL + bgp_peer(3))
    original = bed.example("headend.toml")
    bed.announce()
    bed.await_path(udp4(AF11), SILVER)
    bed.await_path(udp4(EF), GOLD)
    leaving = bed.stack.enter_context(Speaker.connect(bed.bgp_port, "127.0.0.3")).establish()

    changed = original.replace("[[bgp.peer]]", bgp_peer(4) + "[[bgp.peer]]") + LOCAL.replace(
        GOLD, BRONZE
    )
    bed.write("headend.toml", changed.replace("EF = 1", "EF = 1\nCS1 = 1"))
    headend.child.send_signal(signal.SIGHUP)
    without_loss(bed, lambda: bed.path(TO_LOCAL) == BRONZE, "the new path")
    assert bed.path(udp4(8)) == GOLD
    assert leaving.notification() == (6, 3)
    bed.stack.enter_context(Speaker.connect(bed.bgp_port, "127.0.0.4")).establish()
    assert headend.show("peer")[1]["sessions"] == 1

    os.kill(headend.daemon("dataplane"), signal.SIGKILL)
    os.kill(headend.daemon("control"), signal.SIGKILL)
    until(lambda: headend.log().count("programming the data plane") == 2, "both to return")
    until(headend.is_forwarding, "forwarding")
    bed.plug_in()
    bed.await_path(TO_LOCAL, BRONZE)


def test_a_wrong_file_changes_nothing_and_says_why(bed):
    bed.start(LOCAL)
    changed = bed.example("headend.toml") + LOCAL.replace(GOLD, BRONZE)
    for text, cause in [
        (changed.replace("mtu = 2000", "mtu = 0"), "headend.toml:25: port.mtu"),
        (
            changed.replace("mtu = 2000", "mtu = 1900"),
            "port.mtu: a change to this key takes a restart",
        ),
    ]:
        done = reload(bed, text)
        assert done.returncode == 1 and cause in done.stderr
        assert bed.path(TO_LOCAL) == GOLD
    assert reload(bed, changed).returncode == 0
    bed.await_path(TO_LOCAL, BRONZE)


def test_the_run_directory_is_closed_to_others(bed):
    (bed.folder / "run").mkdir(0o755)
    headend = bed.start()
    files = [headend.run_dir, *headend.run_dir.iterdir()]
    assert {"ring", "stats", "control.sock", "segue.sock"} <= {each.name for each in files}
    assert [each.name for each in files if stat.S_IMODE(each.stat().st_mode) & 0o077] == []


@pytest.mark.parametrize("taps", [False, True])
def test_the_control_process_can_run_without_root(root, namespaces, bed, taps):
    net = namespaces("segue")
    bed.folder.chmod(0o711)

    def edit(text):
        text = text.replace("taps = false", f"taps = {str(taps).lower()}")
        return text.replace("[node]", '[node]\nuser = "nobody"')

    def status():
        lines = Path(f"/proc/{headend.daemon('control')}/status").read_text().splitlines()
        return {key: value.split() for key, value in (line.split(":", 1) for line in lines)}

    vrf = '[[vrf]]\nname = "red"\n' + f'netns = "{net.segue.name}-red"\n'
    if taps:
        bed.stack.callback(subprocess.run, ["ip", "netns", "delete", f"{net.segue.name}-red"])
    in_red = 'mtu = 2000\nvlan = [{id = 7, vrf = "red", addresses = ["10.7.0.1/24"]}]'

    def with_red(text):
        return edit(text).replace("mtu = 2000", in_red)

    headend = bed.start(vrf, with_red, prefix=["nsenter", f"--net=/run/netns/{net.segue.name}"])
    bed.announce(prefix=net.segue.prefix)
    bed.await_path(udp4(EF), GOLD)
    assert set(status()["Uid"]) == {str(pwd.getpwnam("nobody").pw_uid)}
    assert int(status()["CapPrm"][0], 16) == (1 << 12 if taps else 0)  # CAP_NET_ADMIN
    # systemd does this before each command of a unit that has a RuntimeDirectory.
    for file in (headend.run_dir, *headend.run_dir.iterdir()):
        os.chown(file, 0, 0)
    headend.run_dir.chmod(0o700)
    assert reload(bed, with_red(bed.example("headend.toml")) + vrf + LOCAL).returncode == 0

    os.kill(headend.daemon("dataplane"), signal.SIGKILL)
    until(lambda: headend.log().count("programming the data plane") == 2, "the replay")
    until(headend.is_forwarding, "forwarding")
    bed.plug_in()
    bed.await_path(TO_LOCAL, GOLD)
    until(lambda: headend.show("route", "--vrf", "red", "--within", "10.7.0.0/24"), "the subnet")
    assert "gets nothing from the kernel" not in headend.log()

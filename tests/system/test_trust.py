"""BGP session protection: TCP-MD5, TCP-AO, TTL security, secrets and per-peer limits."""

import errno
import os
import socket
import struct

import pytest

from bed import EF, GOLD, segue, udp4
from lab.speaker import OPEN, Speaker
from lab.wait import until

SECRET = "correct-horse"
TCP_MD5SIG, TCP_AO_ADD_KEY = 14, 38


def is_silent(bed, **protection):
    """Returns whether the headend sends no OPEN. A short wait cannot fail on a slow machine."""
    return not answers(bed, seconds=1.5, **protection)


def answers(bed, ttl=64, password=None, seconds=30):
    """Returns whether the headend sends an OPEN on a connection with this TTL and MD5 password."""
    connection = socket.socket()
    connection.settimeout(seconds)
    connection.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, ttl)
    if password:
        address = struct.pack("=H2x4s", socket.AF_INET, socket.inet_aton("127.0.0.1"))
        key = struct.pack("=128s2xH4x80s", address, len(password), password.encode())
        connection.setsockopt(socket.IPPROTO_TCP, TCP_MD5SIG, key)
    with connection:
        try:
            connection.connect(("127.0.0.1", bed.bgp_port))
            return connection.recv(19, socket.MSG_WAITALL)[18] == OPEN
        except TimeoutError:
            return False


def test_tcp_md5(bed):
    bed.start(f'md5-password = "{SECRET}"\n')
    assert is_silent(bed) and is_silent(bed, password="wrong")
    assert answers(bed, password=SECRET)
    bed.announce(
        bed.example("controller.toml").replace("port =", f'md5-password = "{SECRET}"\nport =')
    )
    bed.await_path(udp4(EF), GOLD)


def test_ttl_security(bed):
    bed.start("ttl-security = 2\n")
    assert is_silent(bed, ttl=253)
    until(lambda: "its TTL is 253" in bed.headend.log(), "the refusal to be logged")
    assert answers(bed, ttl=254)
    bed.announce(bed.example("controller.toml").replace("port =", "ttl-security = 1\nport ="))
    bed.await_path(udp4(EF), GOLD)


def has_tcp_ao():
    with socket.socket() as probe:
        with pytest.raises(OSError) as error:
            probe.setsockopt(socket.IPPROTO_TCP, TCP_AO_ADD_KEY, bytes(288))
    return error.value.errno != errno.ENOPROTOOPT


def test_tcp_ao_works_or_is_refused_and_is_never_left_off(bed):
    key = f'ao-password = "{SECRET}"\nao-send-id = 1\nao-receive-id = 1\n'
    controller = bed.example("controller.toml").replace("port =", f"{key}port =")
    if has_tcp_ao():
        bed.start(key)
        assert is_silent(bed)
        bed.announce(controller)
        bed.await_path(udp4(EF), GOLD)
        return
    for command, text in (("run", bed.example("headend.toml") + key), ("announce", controller)):
        done = segue(command, bed.write("ao.toml", text))
        assert done.returncode == 1 and "TCP-AO" in done.stderr and SECRET not in done.stderr


def test_secrets_appear_in_no_output(bed, monkeypatch):
    monkeypatch.setenv("SEGUE_LOG", "debug")
    headend = bed.start(f'md5-password = "{SECRET}"\n')
    assert headend.show("peer")[0]["authentication"] == "tcp-md5"
    assert SECRET not in headend.text("peer") + headend.text("peer", "--json") + headend.log()
    for file in headend.run_dir.iterdir():
        if file.suffix == ".toml":
            assert os.stat(file).st_mode & 0o077 == 0
    for line in (
        f"md5-password = {SECRET}",
        f'md5-password = "{SECRET}',
        f'md5-password = ["{SECRET}"]',
        f'md5-password = "{SECRET * 9}"',
        f'md5-pasword = "{SECRET}"',
        f'md5-password = "{SECRET}"\nao-password = "{SECRET}"',
    ):
        done = segue("check", bed.write("bad.toml", bed.example("headend.toml") + line))
        assert done.returncode == 1 and "horse" not in done.stderr + done.stdout, line


def test_a_limit_is_logged_and_costs_no_session(bed, updates):
    headend = bed.start("limits.paths = 2\n")
    speaker = bed.stack.enter_context(Speaker.connect(bed.bgp_port)).establish()
    speaker.send(*(updates[name] for name in ("gold", "silver", *["per-flow"] * 1000)))
    until(lambda: headend.show("peer")[0]["updates"] == 1002, "all the UPDATEs")
    lines = [line for line in headend.log().splitlines() if "(limits.paths)" in line]
    assert 0 < len(lines) < 1000 and "color 300" in lines[0]
    assert [each["color"] for each in headend.show("policy")] == [100, 200]
    assert headend.show("peer")[0]["state"] == "established"

"""Segue with systemd, udev and kernel network devices. These tests need not cover every NIC."""

import pytest

from appliance import FILE, GIGANTIC_PAGES, NICS, configuration
from lab.wait import until
from test_nics import RED, VLAN, answers_arp_on_vlan

DEFAULT_CONFIG = configuration("virtio")
ACCESS = NICS["access", "virtio"]


def test_the_doctor_passes_the_machine(appliance):
    appliance.configure(DEFAULT_CONFIG)
    text = appliance.run(f"segue doctor {FILE}")
    assert text.count("is bound to vfio-pci") == 2 and "failure" not in text


def test_a_wrong_file_is_not_tried_again(appliance):
    appliance.configure(DEFAULT_CONFIG.replace("outside =", "outsid ="))
    appliance.mark_log()
    assert appliance.guest.attempt("systemctl start segue")[0] != 0
    assert (appliance.unit("ActiveState"), appliance.unit("ExecMainStatus")) == ("failed", "78")
    until(lambda: "port.outsid: unknown key" in appliance.log("err"), "the cause in the log")


def test_a_configuration_that_the_nic_refuses_is_not_retried(appliance):
    appliance.configure(configuration("e1000e", "queues = 3"))
    appliance.mark_log()
    assert appliance.guest.attempt("systemctl start segue")[0] != 0
    assert (appliance.unit("ActiveState"), appliance.unit("NRestarts")) == ("failed", "0")
    assert "lower `queues`" in appliance.log("err")


def test_a_start_waits_for_a_nic_to_be_bound(appliance):
    appliance.configure(DEFAULT_CONFIG)
    appliance.mark_log()
    appliance.run(f"echo {ACCESS.address} > /sys/bus/pci/drivers/vfio-pci/unbind")
    try:
        appliance.run("systemctl start --no-block segue")
        until(lambda: f"waiting for {ACCESS.address}" in appliance.log(), "the wait")
    finally:
        appliance.run(f"driverctl load-override {ACCESS.address}")
    appliance.await_traffic()
    assert appliance.log("warning") == ""


def test_a_reload_works_in_a_unit_that_takes_the_run_directory_back(appliance):
    """A customized unit may set RuntimeDirectory=, which resets the run directory's owner."""
    drop_in = "/run/systemd/system/segue.service.d"
    appliance.run(f"mkdir -p {drop_in}")
    appliance.guest.write(
        f"{drop_in}/a.conf", "[Service]\nRuntimeDirectory=segue\nRuntimeDirectoryMode=0700\n"
    )
    try:
        appliance.run("systemctl daemon-reload")
        appliance.start(DEFAULT_CONFIG)
        appliance.run("systemctl reload segue")
        appliance.run(f"kill -KILL {appliance.pid_of('segue-dataplane')}")
        appliance.await_traffic()
    finally:
        appliance.run(f"rm -r {drop_in}; systemctl daemon-reload")


def test_the_namespace_of_a_vrf_is_there_for_other_programs(appliance):
    # A stale file with no namespace mounted on it must not get in the way.
    appliance.run("touch /run/netns/blue")
    more = RED.replace("red", "blue")
    appliance.start(configuration("virtio", VLAN.replace("red", "blue"), more=more))
    assert "10.7.0.1/24" in appliance.run("ip -n blue address show sg-access.7")
    appliance.run("systemctl stop segue; ip netns exec blue true")


def test_a_named_instance_reloads(appliance):
    text = DEFAULT_CONFIG.replace("[node]", '[node]\nrun-dir = "/run/segue-a"')
    appliance.guest.write("/etc/segue/a.toml", text)
    try:
        appliance.run("systemctl start segue@a; systemctl reload segue@a")
        appliance.await_traffic()
    finally:
        appliance.run("systemctl stop segue@a")


@pytest.mark.parametrize("kind", ["vrf table 7", "bond"])
def test_a_tap_in_a_device_of_the_kernel_is_shown_as_down(appliance, kind):
    appliance.start(DEFAULT_CONFIG)

    def access():
        return appliance.show("interface")[0]

    appliance.run(f"ip link add upper up address 02:00:00:00:04:01 type {kind}")
    try:
        appliance.run("ip link set sg-access down; ip link set sg-access master upper")
        until(lambda: f"the {kind.split()[0]} upper" in access()["reason"], "the reason")
        assert access()["link"] == "down" and "nomaster" in appliance.log("warning")
    finally:
        appliance.run("ip link del upper; ip link set sg-access up")
    appliance.await_traffic()
    assert access()["link"] == "up"


@pytest.mark.parametrize("kind", ["vlan id 7", "macvlan"])
def test_a_device_on_a_tap_gets_a_warning(appliance, kind):
    appliance.start(DEFAULT_CONFIG)
    appliance.run(f"ip link add upper link sg-access type {kind}")
    [warning] = until(lambda: appliance.port("access")["warnings"], "the warning")
    assert f"the {kind.split()[0]} device upper" in warning
    assert appliance.show("interface")[0]["warnings"] == [warning]
    appliance.run("ip link del upper")
    until(lambda: not appliance.port("access")["warnings"], "the warning to go")


def test_a_nic_that_is_unplugged_works_again_when_it_is_plugged_in(appliance):
    nic = NICS["access", "e1000e"]
    appliance.start(configuration("e1000e"))
    appliance.guest.monitor.call("device_del", {"id": nic.name})
    appliance.await_port("access", link="down")
    until(lambda: nic.address not in appliance.run("ls /sys/bus/pci/devices"), "the slot", 120)
    appliance.guest.monitor.call("device_add", nic.device())
    appliance.await_port("access", link="up", resets=1)
    appliance.await_traffic()


def test_segue_runs_with_only_1_gib_huge_pages(appliance):
    appliance.reboot()
    appliance.run("systemctl stop segue; sysctl vm.nr_hugepages=0")
    try:
        appliance.configure(DEFAULT_CONFIG)
        assert "1024 MiB are free" in appliance.run(f"segue doctor {FILE}")
        appliance.start()
        assert appliance.run(f"cat {GIGANTIC_PAGES}/free_hugepages") == "0\n"
        assert appliance.log("warning") == ""
    finally:
        appliance.run("systemctl stop segue")
        appliance.use_small_huge_pages()


@pytest.fixture
def virtual_function(appliance):
    """Yields a virtual function's PCI address, and the interface name of its physical function."""
    if ("access", "pf") not in NICS:
        pytest.skip("this QEMU has no igb, which is its only NIC with SR-IOV")
    folder = f"/sys/bus/pci/devices/{NICS['access', 'pf'].address}"
    name = appliance.run(f"ls {folder}/net").strip()
    appliance.run(f"sysctl net.ipv6.conf.{name}.disable_ipv6=1; ip link set {name} arp off up")
    appliance.run(f"echo 1 > {folder}/sriov_numvfs; udevadm settle")
    address = appliance.run(f"basename $(readlink {folder}/virtfn0)").strip()
    appliance.run(f"ip link set {name} vf 0 mac 02:00:00:00:05:01")
    appliance.run(f"driverctl --nosave set-override {address} vfio-pci")
    yield address, name
    appliance.run(f"systemctl stop segue; echo 0 > {folder}/sriov_numvfs")


def test_an_untrusted_virtual_function(appliance, virtual_function):
    address, physical = virtual_function
    appliance.configure(configuration("igb", VLAN, more=RED, access_device=address))
    assert f"ip link set {physical} vf 0 trust on" in appliance.run(f"segue doctor {FILE}")
    appliance.start()
    until(lambda: answers_arp_on_vlan(appliance, 7, "10.7.0.1"), "an answer on the VLAN")

    # The new address makes the port join one more solicited-node multicast group.
    groups = appliance.port("access")["multicast_groups"]
    appliance.run("ip address add 2001:db8:a::12:3456/64 dev sg-access nodad")
    appliance.await_port("access", multicast_groups=groups + 1)
    until(lambda: appliance.customer.reaches("2001:db8:a::12:3456", "-W", "1"), "an answer")

    # This resets the physical function, and its virtual functions with it.
    appliance.run(f"ip link set {physical} down; ip link set {physical} up")
    until(lambda: appliance.port("access")["resets"], "the reset", 120)
    appliance.await_traffic()

    appliance.run(f"ip link set {physical} vf 0 trust on")
    assert "is a trusted virtual function" in appliance.run(f"segue doctor {FILE}")


def test_segue_forwards_after_a_reboot(appliance):
    appliance.configure(DEFAULT_CONFIG)
    appliance.run("systemctl enable segue")
    appliance.reboot()
    try:
        appliance.await_traffic()
        assert (appliance.unit("NRestarts"), appliance.log("warning")) == ("0", "")
    finally:
        appliance.run("systemctl disable --now segue")
        appliance.use_small_huge_pages()

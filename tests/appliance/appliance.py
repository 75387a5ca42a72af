"""Segue installed from its Debian package, between a customer and a remote PE that uses Linux SRv6.

    customer -- access [Segue] core -- remote PE -- site

The customer is a network namespace on the host. The remote PE (`far`) and its site are namespaces
in the guest, and the controller runs on the remote PE. Each link is a bridge on the host, to which
one guest NIC of each model is attached.
"""

import json
import socket
from contextlib import contextmanager

from scapy.layers.inet6 import IPv6ExtHdrSegmentRouting
from scapy.layers.l2 import Ether

from guest import CPUS, Nic, has_device
from lab.wait import until

VIRTIO = {"driver": "virtio-net-pci", "iommu_platform": True, "mq": True, "vectors": 2 * CPUS + 2}
KINDS = {"virtio": VIRTIO, **{name: {"driver": name} for name in ("e1000e", "vmxnet3", "igb")}}
MODELS = [name for name, kind in KINDS.items() if has_device(kind["driver"])]

NICS = {}
for side in ("access", "core"):
    for model in MODELS:
        queues = CPUS if model == "virtio" else 1
        # The core's virtio NIC has no RSS, so the host spreads flows over its queues.
        rss = {"rss": True} if (side, model) == ("access", "virtio") else {}
        NICS[side, model] = Nic(f"{side}-{model}", len(NICS) + 1, KINDS[model] | rss, queues)
SEGUES_NICS = list(NICS.values())
FAR_NIC = NICS["core", "far"] = Nic("core-far", len(NICS) + 1, {"driver": "virtio-net-pci"})
if "igb" in MODELS:
    # This NIC stays bound to Linux, which creates an SR-IOV virtual function on it.
    NICS["access", "pf"] = Nic("access-pf", len(NICS) + 1, KINDS["igb"])

FILE = "/etc/segue/segue.toml"
GIGANTIC_PAGES = "/sys/kernel/mm/hugepages/hugepages-1048576kB"
SITE = ("203.0.113.7", "2001:db8:b::7")
GOLD, SILVER, SERVICE = "fc00:0:2:a::", "fc00:0:2:b::", "fc00:0:2:46::"
RETURN_SIDS = ["fc00:0:1:e::", "fc00:0:1:46::"]
EF, AF11 = 46, 10

REMOTE_PE_SETUP = f"""
for name in far site; do ip netns add $name; ip -n $name link set lo up; done
ip link set "$(ls /sys/bus/pci/devices/{FAR_NIC.address}/virtio*/net)" netns far name core
ip netns exec far sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 \\
  net.ipv6.conf.all.seg6_enabled=1 net.ipv6.conf.core.seg6_enabled=1
ip -n far link add customer up type vrf table 100
ip netns exec far sysctl -qw net.vrf.strict_mode=1
ip -n far -batch - <<END
link set core up mtu 9200
address add 2001:db8:f::2/64 dev core nodad
link add site up mtu 9000 master customer type veth peer name eth0 mtu 9000 netns site
address add 203.0.113.1/24 dev site
address add 2001:db8:b::1/64 dev site nodad
route add fc00:0:1::/48 via 2001:db8:f::1
route add fc00:0:1::/48 vrf customer via 2001:db8:f::1 dev core
route add {GOLD} encap seg6local action End dev core
route add {SILVER} encap seg6local action End dev core
route add {SERVICE} encap seg6local action End.DT46 vrftable 100 dev customer
route add 198.51.100.0/24 vrf customer encap seg6 mode encap segs {",".join(RETURN_SIDS)} dev core
route add 2001:db8:a::/64 vrf customer encap seg6 mode encap segs {",".join(RETURN_SIDS)} dev core
END
ip -n site -batch - <<END
link set eth0 up
address add {SITE[0]}/24 dev eth0
address add {SITE[1]}/64 dev eth0 nodad
route add default via 203.0.113.1
route add default via 2001:db8:b::1
END
systemd-run --quiet --unit controller ip netns exec far segue announce /etc/controller.toml
"""

CONTROLLER = f"""
route = [
  {{ prefix = "203.0.113.0/24", via = "fc00:0:2::1", color = 300, sid = "{SERVICE}" }},
  {{ prefix = "2001:db8:b::/64", via = "fc00:0:2::1", color = 300, sid = "{SERVICE}" }},
]
[node]
router-id = "192.0.2.100"
asn = 65000
[[bgp.peer]]
address = "2001:db8:f::1"
asn = 65000
connect-retry = 1
[[policy]]
color = 100
endpoint = "fc00:0:2::1"
candidate-path = [{{ segment-lists = [{{ segments = ["{GOLD}"] }}] }}]
[[policy]]
color = 200
endpoint = "fc00:0:2::1"
candidate-path = [{{ segment-lists = [{{ segments = ["{SILVER}"] }}] }}]
[[policy]]
color = 300
endpoint = "fc00:0:2::1"
[[policy.candidate-path]]
constituents = [{{ color = 100, forwarding-class = 1 }}, {{ color = 200, forwarding-class = 2 }}]
"""


def configuration(model, access="", core="", more="", workers=(1,), access_device=None):
    """Returns a configuration file. `access` and `core` hold extra keys for those ports."""
    return f"""
[node]
router-id = "192.0.2.1"
asn = 65000
source-address = "fc00:0:1::1"
user = "segue"
[dataplane]
workers = {list(workers)}
idle = "adaptive"
telemetry = true
[[port]]
name = "access"
device = "{access_device or NICS["access", model].address}"
addresses = ["198.51.100.1/24", "2001:db8:a::1/64"]
outside = true
{access}
[[port]]
name = "core"
device = "{NICS["core", model].address}"
addresses = ["2001:db8:f::1/64"]
{core}
[srv6]
sid-space = ["fc00::/32"]
[[local-sid]]
sid = "fc00:0:1:e::"
behavior = "End"
[[local-sid]]
sid = "fc00:0:1:46::"
behavior = "End.DT46"
[[route]]
prefix = "fc00:0:2::/48"
via = "2001:db8:f::2"
[bgp]
listen = ["[::]:179"]
[[bgp.peer]]
address = "2001:db8:f::2"
asn = 65000
passive = true
[classifier.dscp]
EF = 1
AF11 = 2
{more}
"""


def build_links(wires, customer):
    wires.sysctl("ipv6/conf/default/disable_ipv6", 1)
    for side in ("access", "core"):
        wires.ip(f"link add {side} up mtu 9600 type bridge mcast_snooping 0")
    for (side, _), nic in NICS.items():
        wires.ip(
            f"tuntap add {nic.name} mode tap" + " multi_queue" * (nic.queues > 1),
            f"link set {nic.name} up mtu 9600 master {side}",
        )
    wires.join("customer", customer, "eth0", mtu=9000)
    wires.ip("link set customer master access")
    customer.ip(
        "address add 198.51.100.2/24 dev eth0",
        "address add 2001:db8:a::2/64 dev eth0",
        "route add default via 198.51.100.1",
        "route add default via 2001:db8:a::1",
    )


class Appliance:
    def __init__(self, guest, wires, customer):
        self.guest, self.wires, self.customer = guest, wires, customer
        self.run = guest.run
        self.cursor = ""

    def install(self, package):
        """Installs the package by the steps in docs/deploying.md, and sets up the remote PE."""
        self.guest.write("/root/segue.deb", package.read_bytes())
        self.run("dpkg --install /root/segue.deb")
        self.run("echo vm.nr_hugepages=256 > /etc/sysctl.d/80-segue.conf")
        self.use_small_huge_pages()
        for nic in SEGUES_NICS:
            self.run(f"driverctl set-override {nic.address} vfio-pci")
        self.guest.write("/etc/controller.toml", CONTROLLER)
        self.run(REMOTE_PE_SETUP)

    def use_small_huge_pages(self):
        """Switches to 2 MiB huge pages by freeing the 1 GiB page.

        The guest reserves that page at boot, because one cannot be allocated later.
        """
        self.run(f"echo 0 > {GIGANTIC_PAGES}/nr_hugepages; sysctl --system")

    def reboot(self):
        self.cursor = ""
        self.guest.reboot()
        self.run("systemctl is-system-running --wait")
        self.run(REMOTE_PE_SETUP)

    def configure(self, text):
        self.guest.write(FILE, text)

    def start(self, text=None):
        """Starts or restarts Segue, and returns once traffic passes."""
        if text is not None:
            self.configure(text)
        self.mark_log()
        self.run("systemctl restart segue; ip -n far neighbor flush dev core")
        self.await_traffic()

    def stop(self):
        """Stops Segue. Returns the warnings since it started, except the BGP shutdown message."""
        self.run("systemctl stop segue")
        assert self.unit("Result") == "success"
        lines = self.log("warning").splitlines()
        return [line for line in lines if "session ended: this speaker is stopping" not in line]

    def mark_log(self):
        """Marks the journal position from which log() reads.

        The mark is a separate entry, because --after-cursor skips the first entry that matches.
        """
        script = "logger --tag test mark; journalctl --sync; journalctl -t test -n 1 --show-cursor"
        self.cursor = self.run(script).split("cursor: ")[1].strip()

    def log(self, priority="debug"):
        """Returns Segue's journal entries since the last mark_log(), or else since boot."""
        since = f"--cursor '{self.cursor}'" if self.cursor else "--boot"
        return self.run(f"journalctl --sync; journalctl -q -o cat -u segue -p {priority} {since}")

    def show(self, *words):
        return json.loads(self.run(f"segue show {' '.join(words)} --json"))

    def port(self, name):
        return next(each for each in self.show("port") if each["name"] == name)

    def await_port(self, name, **fields):
        def port():
            found = self.port(name)
            return found if fields.items() <= found.items() else None

        return until(port, f"port {name} to have {fields}", 120)

    def unit(self, name):
        return self.run(f"systemctl show segue --value --property {name}").strip()

    def pid_of(self, program):
        """Returns the program's process ID within segue.service, or None."""
        pids = "/sys/fs/cgroup/system.slice/segue.service/cgroup.procs"
        script = f"ps -o pid=,args= -p $(paste -sd , {pids})"
        lines = (line.split() for line in self.run(script).splitlines())
        return next((int(pid) for pid, path, *_ in lines if path.endswith(f"/{program}")), None)

    def await_traffic(self):
        """Waits for pings to pass. Flushing the neighbor cache first tests the TAPs as well."""
        self.customer.ip("neighbor flush dev eth0", "-4 route flush cache", "-6 route flush cache")
        for address in SITE:
            until(lambda: self.customer.reaches(address, "-W", "0.5"), f"{address} to answer", 90)

    @contextmanager
    def core_link(self):
        """Yields a packet socket on the remote PE's end of the core link."""
        with self.wires.socket(socket.AF_PACKET, socket.SOCK_RAW) as tap:
            tap.bind((FAR_NIC.name, 3))
            tap.settimeout(30)
            yield tap

    def segments(self, address, dscp):
        """Pings the address, and returns the segment lists of the request and of the reply."""
        with self.core_link() as tap:
            assert self.customer.reaches(address, "-Q", str(dscp << 2), "-p", "5e60e5e6")
            lists = []
            while len(lists) < 2:
                frame = tap.recv(10000)
                if bytes.fromhex("5e60e5e6") in frame and IPv6ExtHdrSegmentRouting in Ether(frame):
                    lists.append(Ether(frame)[IPv6ExtHdrSegmentRouting].addresses[::-1])
            return lists

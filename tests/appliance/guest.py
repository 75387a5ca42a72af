"""A QEMU guest with an IOMMU and PCI NICs, each on a TAP device of the host."""

import base64
import itertools
import json
import socket
import subprocess
import time
from dataclasses import dataclass

from lab.process import Process
from lab.wait import until

QEMU = "qemu-system-x86_64"
CPUS = 4


def has_device(model):
    listing = subprocess.run([QEMU, "-device", "help"], capture_output=True, text=True).stdout
    return f'name "{model}"' in listing


@dataclass(frozen=True)
class Nic:
    """An emulated NIC. Each has its own PCI Express slot, and so its own bus and IOMMU group."""

    name: str  # Names both the TAP on the host and the device in QEMU.
    slot: int
    properties: dict
    queues: int = 1

    @property
    def address(self):
        return f"0000:{self.slot:02x}:00.0"

    @property
    def mac(self):
        return f"02:00:00:00:01:{self.slot:02x}"

    def device(self):
        place = {"id": self.name, "bus": f"slot{self.slot}", "netdev": self.name}
        return {**self.properties, **place, "mac": self.mac, "romfile": ""}

    def arguments(self):
        tap = f"tap,id={self.name},ifname={self.name},script=no,downscript=no"
        slot = f"pcie-root-port,id=slot{self.slot},chassis={self.slot},pref32-reserve=4M"
        return [
            *["-device", slot],
            *["-netdev", tap + (f",queues={self.queues}" if self.queues > 1 else "")],
            *["-device", json.dumps(self.device())],
        ]


class Channel:
    """A connection to QEMU's monitor or guest agent. Both use one JSON message per line."""

    def __init__(self, path):
        self.socket = socket.socket(socket.AF_UNIX)
        until(lambda: self.socket.connect_ex(str(path)) == 0, f"QEMU to listen on {path}")
        self.numbers = itertools.count()
        self.received = b""

    def call(self, command, arguments=None, seconds=120):
        number = next(self.numbers)
        self.socket.settimeout(seconds)
        request = {"execute": command, "arguments": arguments or {}, "id": number}
        self.socket.sendall(json.dumps(request).encode() + b"\n")
        # Skip events, which have no id, and late replies to earlier requests.
        while (answer := self.read()).get("id") != number:
            pass
        if "error" in answer:
            raise RuntimeError(f"{command}: {answer['error']['desc']}")
        return answer["return"]

    def read(self):
        while b"\n" not in self.received:
            if not (part := self.socket.recv(1 << 20)):
                raise ConnectionError("QEMU has ended")
            self.received += part
        line, self.received = self.received.split(b"\n", 1)
        return json.loads(line)


class Guest(Process):
    """A QEMU guest. The constructor returns once the guest agent answers.

    The disk is a snapshot, so the guest's writes never change the image.
    """

    def __init__(self, image, folder, prefix, nics):
        kernel = "root=/dev/vda rw console=ttyS0 mitigations=off intel_iommu=on iommu=pt"
        kernel += " default_hugepagesz=2M hugepagesz=1G hugepages=1"
        command = [
            *[*prefix, QEMU, "-nodefaults", "-display", "none", "-smp", str(CPUS)],
            # QEMU 10.0 finds a virtual function's registers only below 4 GiB, so keep all memory
            # and PCI address space below that.
            *["-m", "2700M", "-global", "q35-pcihost.pci-hole64-size=0"],
            # Emulation on one thread is slow, but needs no KVM and is the same on every host.
            *["-accel", "tcg,thread=single", "-cpu", "max,x2apic=off"],
            *["-machine", "q35,kernel-irqchip=split", "-device", "intel-iommu,intremap=on"],
            *["-kernel", image / "vmlinuz", "-initrd", image / "initrd.img", "-append", kernel],
            *["-drive", f"file={image}/disk,format=raw,if=virtio,snapshot=on"],
            *["-serial", f"file:{image}/console.log"],
            *["-qmp", f"unix:{folder}/monitor,server=on,wait=off"],
            *["-chardev", f"socket,id=agent,path={folder}/agent,server=on,wait=off"],
            *["-device", "virtio-serial"],
            *["-device", "virtserialport,chardev=agent,name=org.qemu.guest_agent.0"],
            *(word for nic in nics for word in nic.arguments()),
        ]
        super().__init__(command, image / "qemu.log")
        try:
            until(lambda: self.check_alive() or (folder / "agent").exists(), "QEMU to start")
            self.monitor, self.agent = Channel(folder / "monitor"), Channel(folder / "agent")
            self.monitor.call("qmp_capabilities")
            self.await_boot()
        except BaseException:
            self.stop()
            raise

    def await_boot(self):
        def answers():
            self.check_alive()
            try:
                return self.agent.call("guest-ping", seconds=2) == {}
            except TimeoutError:
                return False

        until(answers, "the guest to boot", 600)

    def reboot(self):
        self.run("sync")
        self.monitor.call("system_reset")
        self.await_boot()

    def attempt(self, script, seconds=300):
        """Runs a bash script in the guest, and returns its exit status and output."""
        words = ["-e", "-o", "pipefail", "-c", f"exec 2>&1\n{script}"]
        job = self.agent.call("guest-exec", {"path": "bash", "arg": words, "capture-output": True})

        def outcome():
            time.sleep(0.05)
            status = self.agent.call("guest-exec-status", job)
            return status if status["exited"] else None

        status = until(outcome, f"the guest to finish: {script}", seconds)
        output = base64.b64decode(status.get("out-data", "")).decode(errors="replace")
        return status.get("exitcode", -1), output

    def run(self, script, seconds=300):
        status, output = self.attempt(script, seconds)
        assert status == 0, f"{script}\n{output}"
        return output

    def write(self, path, content):
        octets = content.encode() if isinstance(content, str) else content
        handle = self.agent.call("guest-file-open", {"path": path, "mode": "w"})
        for start in range(0, len(octets), 1 << 18):
            part = base64.b64encode(octets[start : start + (1 << 18)]).decode()
            self.agent.call("guest-file-write", {"handle": handle, "buf-b64": part})
        self.agent.call("guest-file-close", {"handle": handle})

    def set_link(self, nic, is_up):
        self.monitor.call("set_link", {"name": nic.name, "up": is_up})

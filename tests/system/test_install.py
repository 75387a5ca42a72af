"""The installed Segue: the demo, the library, systemd units, manual pages and `segue doctor`."""

import json
import os
import re
import subprocess
from types import SimpleNamespace

import pytest

from bed import BUILD, EF, GOLD, ROOT, SEGUE, frame, segue, udp4
from lab import memif
from lab.process import Headend, Process
from lab.wait import until
from packets import TO_CORE, encapsulated, forwarded

RELEASES = sorted(each for each in (ROOT / "tests/released").iterdir() if each.is_dir())


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    root = tmp_path_factory.mktemp("root")
    output_of("meson", "install", "-C", BUILD, "--no-rebuild", "--destdir", root)
    [library] = root.glob("**/libsegue.so")
    [program] = root.glob("**/bin/segue")
    prefix = program.parents[1]

    def compile_c(source, *more_sources):
        environment = {**os.environ, "PKG_CONFIG_PATH": str(library.parent / "pkgconfig")}
        own = output_of(
            "pkg-config",
            f"--define-variable=prefix={prefix}",
            "--cflags",
            "--libs",
            "segue",
            env=environment,
        )
        others = output_of("pkg-config", "--cflags", "--libs", "libdpdk").replace("-I", "-isystem")
        flags = ["-Wall", "-Wextra", "-Werror", f"-Wl,-rpath,{library.parent}"]
        program = root / f"{source.parent.name}-{source.stem}"
        # A release's programs are compiled against the copy of the header in their own folder.
        words = [f"-I{source.parent}", *own.split(), *others.split(), *flags]
        output_of("cc", source, *more_sources, *words, "-o", program)
        return program

    return SimpleNamespace(
        root=root, prefix=prefix, library=library, segue=program, compile_c=compile_c
    )


@pytest.fixture(scope="module", params=[None, *RELEASES], ids=lambda each: each and each.name)
def router(installed, request):
    if request.param:
        return installed.compile_c(request.param / "router.c", ROOT / "tests/system/no_cleanup.c")
    return installed.compile_c(installed.prefix / "share/segue/docs/examples/router.c")


@pytest.mark.parametrize("release", RELEASES, ids=lambda each: each.name)
def test_the_files_and_the_c_api_of_a_release_still_work(installed, release):
    files = sorted(release.glob("*.toml"))
    assert len(files) >= 7
    for file in files:
        command = ["check"] if "[[port]]" in file.read_text() else ["announce", "--check"]
        output_of(installed.segue, *command, file)
    assert output_of(installed.compile_c(release / "contract.c")) == "ok\n"


def start_router(bed, router, *words):
    cpu = min(os.sched_getaffinity(0))
    options = f"--no-huge --no-shconf --no-pci --no-telemetry -m 400 --lcores (0,1)@{cpu}".split()
    for number, (name, octet) in enumerate((("access", "0a"), ("core", "0f"))):
        options += [
            "--vdev",
            f"{memif.device(number, bed.folder / f'{name}.sock')},mac=02:00:00:00:{octet}:01",
        ]
    environment = {**os.environ, "RUNTIME_DIRECTORY": str(bed.folder)}
    process = bed.stack.enter_context(
        Process([router, *options, *words], bed.folder / "router.log", env=environment)
    )
    until(lambda: process.check_alive() or "is running" in process.log(), "the router")
    bed.plug_in()
    return process


def test_the_example_router_programs_itself(bed, router):
    process = start_router(bed, router)
    marked, plain = bed.forward([frame(udp4(EF)), frame(udp4())])
    assert marked == encapsulated(udp4(EF), [GOLD, "2001:db8:100::2"], marked)
    assert plain == bytes(TO_CORE / forwarded(udp4()))
    bed.access.send(frame(udp4(dst="100.64.0.1")))
    bed.forward([frame(udp4())])
    assert process.stop() == 0 and "1 dropped as no_route" in process.log()


def test_the_example_router_takes_its_policies_from_segue_control(bed, router, installed):
    file = bed.write("headend.toml", bed.example("headend.toml"))
    start_router(bed, router, "--", file)
    control = bed.stack.enter_context(
        Process([installed.prefix / "bin/segue-control", file], bed.folder / "control.log")
    )
    bed.headend = Headend.beside(installed.segue, bed.folder / "run", control)
    bed.announce()
    bed.await_path(udp4(EF), GOLD)
    assert bed.headend.policy(100)["packets"] == 1
    ask = ("--run-dir", bed.folder / "run")
    assert (
        GOLD
        in segue(
            *ask,
            *"explain --port access --source 192.0.2.1 --destination 203.0.113.1 --dscp ef".split(),
        ).stdout
    )
    assert "embedded" in segue(*ask, "capture", bed.folder / "a.pcapng").stderr


def test_the_library_keeps_its_contract(installed):
    assert output_of(installed.compile_c(ROOT / "tests/system/contract.c")) == "ok\n"
    exported = output_of("nm", "-D", "--defined-only", installed.library)
    declared = re.findall(r"\b(segue_\w+)\(", (installed.prefix / "include/segue.h").read_text())
    assert set(re.findall(r" [A-Z] (\w+)@", exported)) == set(declared)
    imported = set(
        re.findall(r" U (\w+)", output_of("nm", "-D", "--undefined-only", installed.library))
    )
    assert "rte_acl_build" in imported
    assert (
        imported & {"exit", "_exit", "rte_exit", "signal", "sigaction", "rte_eal_init", "setenv"}
        == set()
    )


def test_the_installed_demo_runs_from_anywhere(installed, folder):
    assert f"SRH <{GOLD}>" in output_of(installed.segue, "demo", cwd=folder, env={})
    assert (folder / "demo.pcap").exists()


def test_the_manual_page_and_the_completion_know_every_command(installed):
    def complete(*words):
        script = f'source "$0"; COMP_WORDS=("$@"); COMP_CWORD={len(words)};'
        script += '_segue; echo "${COMPREPLY[@]}"'
        file = installed.prefix / "share/bash-completion/completions/segue"
        return output_of("bash", "-c", script, file, installed.segue, *words).split()

    page = (installed.prefix / "share/man/man1/segue.1").read_text()
    commands = complete("") + complete("--run-dir", "/a", "show", "")
    assert {"run", "explain", "topology", "config"} < set(commands)
    assert [each for each in commands if f"\\fB{each}\\fR" not in page] == []
    assert complete("show", "route", "--wi") == ["--within"]


def test_systemd_takes_the_units(installed, folder):
    for name in ("segue.service", "segue@.service"):
        text = (ROOT / "debian" / name).read_text().replace("/usr/bin/segue", str(installed.segue))
        unit = folder / name.replace("@", "@a")
        unit.write_text(text)
        done = subprocess.run(
            ["systemd-analyze", "verify", "--man=no", unit], capture_output=True, text=True
        )
        assert (done.returncode, re.findall(".*segue.*", done.stderr)) == (0, [])


def fake_machine(folder, **changes):
    """Builds a fake /proc and /sys that suit the sample configuration, with `changes` applied.

    A value that starts with "->" becomes a symbolic link.
    """
    files = {
        "proc/meminfo": "HugePages_Total: 1024\nHugePages_Free: {pages}\nHugepagesize: 2048 kB",
        "sys/devices/system/cpu/online": "0-7",
        "sys/devices/system/cpu/isolated": "{isolated}",
        "sys/devices/system/cpu/cpu2/topology/thread_siblings_list": "{siblings}",
        "sys/devices/system/node/node0/cpulist": "0-3",
        "sys/devices/system/node/node1/cpulist": "4-7",
        "sys/devices/system/node/node0/hugepages/hugepages-2048kB/nr_hugepages": "1024",
        "sys/kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages": "{gigabytes}",
        "sys/kernel/mm/hugepages/hugepages-1048576kB/free_hugepages": "{gigabytes}",
        "lib/firmware/{firmware}": "",
        "sys/kernel/iommu_groups/5/devices/{fellow}": "",
        "sys/bus/pci/devices/0000:00:19.0/driver": "->e1000e",
    }
    for port in ("sys/bus/pci/devices/0000:01:00.0", "sys/bus/pci/devices/0000:01:00.{function}"):
        files |= {
            f"{port}/numa_node": "{node}",
            f"{port}/driver": "->{driver}",
            f"{port}/vendor": "{vendor}",
            f"{port}/device": "{device}",
        }
        files[f"{port}/{{group}}"] = f"->{folder}/sys/kernel/iommu_groups/5"
    healthy = dict(
        pages=1024, isolated="2-3", siblings="2-3", node=0, driver="vfio-pci", vendor="0x8086"
    )
    healthy |= dict(gigabytes=0, device="0x1592", firmware="intel/ice/ddp/ice.pkg")
    values = {**healthy, "group": "iommu_group", "fellow": "0000:01:00.0", "function": 1, **changes}
    for name, content in files.items():
        file, content = folder / name.format(**values), content.format(**values)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.symlink_to(content[2:]) if content.startswith("->") else file.write_text(
            content + "\n"
        )
    return folder


@pytest.mark.parametrize(
    "changes, status, remedies",
    [
        ({}, 0, set()),
        ({"vendor": "0x15b3", "driver": "mlx5_core", "group": "none"}, 0, set()),
        ({"pages": 8}, 1, {"dpdk-hugepages.py --setup 1G"}),
        ({"pages": 0, "gigabytes": 1}, 0, set()),
        ({"firmware": "updates/intel/ice/ddp/ice.pkg.xz"}, 0, set()),
        ({"firmware": "other"}, 1, {"firmware-misc-nonfree"}),
        ({"firmware": "other", "device": "0x1572"}, 0, set()),
        ({"device": "0x1889"}, 0, {"vf N trust on"}),
        ({"driver": "ice"}, 1, {"dpdk-devbind.py --bind vfio-pci 0000:01:00.1"}),
        ({"function": 7}, 1, {"dpdk-devbind.py --status-dev"}),
        ({"group": "none"}, 1, {"intel_iommu=on"}),
        ({"fellow": "0000:00:19.0"}, 1, {"--bind vfio-pci 0000:00:19.0"}),
        ({"isolated": ""}, 0, {"isolcpus=2,3"}),
        ({"siblings": "2,6"}, 0, {"isolate CPU 6"}),
        ({"node": 1}, 1, {"--node 1 --reserve", "CPUs 4-7"}),
    ],
)
def test_the_doctor_names_each_remedy(folder, changes, status, remedies):
    done = segue(
        "doctor",
        ROOT / "docs/examples/appliance.toml",
        "--root",
        fake_machine(folder, **changes),
        "--json",
    )
    given = "".join(each["remedy"] for each in json.loads(done.stdout))
    assert (done.returncode, bool(given)) == (status, bool(remedies)), done.stdout
    assert [each for each in remedies if each not in given] == []


def test_the_doctor_finds_no_failure_for_virtual_devices_here():
    assert "virtual device" in output_of(SEGUE, "doctor", ROOT / "docs/examples/headend.toml")

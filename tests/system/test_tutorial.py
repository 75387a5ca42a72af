"""The tutorial and the manual's other samples print what the pages say.

A `console` block holds commands and their output. A command after `lab# ` is typed in the shell of
the tutorial's lab, and one after `$ ` at the top of the tree. A line of `...` stands for any lines.
Output that no test can produce is in a `text` block.
"""

import os
import re
import signal
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

import pytest

from bed import BUILD, ROOT, SEGUE, segue
from lab.process import Headend

TUTORIAL = ROOT / "docs/tutorial.md"
OTHER_PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {TUTORIAL})]
LAB = Path("/run/segue-lab")

COUNTED = "packet|byte|probe|answered|received|sent|dropped|update|time"

# All that may differ between a page and a run. Everything else must match to the character.
VARYING = [
    # Times of day, round-trip times and uptimes.
    (r"\d{4}-\d\d-\d\d[T ][\d:.]+Z?", "TIME"),
    (r"[\d./]+\.\d+ ms|time \d+ms|for \d+ s\b", "DURATION"),
    # Counters in a sentence, and rates.
    (rf"\b\d+ ({COUNTED})s?\b", r"N \1"),
    (r"(   +\d+\.\d[kMG]?){2}", " RATES"),
    # Of counters at the end of a row, only whether they are zero.
    (r"(   +\d+)+$", lambda row: re.sub(r" +0", " 0", positive(row[0]))),
    # The machine.
    (r"instruction set \w+|CPU \d+: [\d.]+% busy", "MACHINE"),
    # Earlier failures of a probe, which a stalled machine can add. Its present state is compared.
    (r"; last down at TIME \([\w-]+\)|, last down for [\w-]+", ""),
]


def positive(numbers):
    return re.sub(r" +[1-9]\d*", " N", numbers)


class Sample(NamedTuple):
    page: Path
    prompt: str
    command: str
    output: str


def samples(*pages):
    return [
        Sample(page, *found)
        for page in pages
        for block in re.findall(r"^```console\n(.*?)^```", page.read_text(), re.M | re.S)
        for found in re.findall(r"^(\$|lab#) (.*)\n((?:(?!\$ |lab# ).*\n)*)", block, re.M)
    ]


def steady_lines(text):
    lines = [line.rstrip() for line in text.strip("\n").splitlines()]
    for pattern, replacement in VARYING:
        lines = [re.sub(pattern, replacement, line) for line in lines]
    return lines


def matches(page, real):
    pattern = "".join(
        r"(.*\n)+" if line.strip() == "..." else re.escape(line + "\n")
        for line in steady_lines(page)
    )
    return bool(re.fullmatch(pattern, "".join(line + "\n" for line in steady_lines(real))))


def run(command, typed="", build=BUILD):
    """The status and output of a shell command. The tests are root already, and drop `sudo`."""
    path = f"{BUILD}:{os.environ['PATH']}"
    with subprocess.Popen(
        ["bash", "-c", command.removeprefix("sudo ")],
        cwd=ROOT,
        env={**os.environ, "SEGUE_BUILD": str(build), "PATH": path, "LC_ALL": "C"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as child:
        try:
            output, _ = child.communicate(typed, timeout=180)
        except BaseException:
            os.killpg(child.pid, signal.SIGKILL)
            raise
    return child.returncode, output


def check(sample, perform, patience=30):
    """Repeats the command while the network converges, as a reader would."""
    deadline = time.monotonic() + patience
    while not matches(sample.output, real := perform(sample.command)):
        if time.monotonic() >= deadline:
            pytest.fail(
                f"{sample.page.name}: {sample.command}\n"
                f"--- The page has:\n{sample.output}--- It printed:\n{real}",
                pytrace=False,
            )
        time.sleep(0.2)


def lab_processes():
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            is_of_this_lab = (folder / "root/run").samefile("/run")
            if is_of_this_lab and f"{LAB}/" in (folder / "cmdline").read_text():
                found.append(folder.name)
        except OSError:
            continue
    return found


def remains():
    return [*Path("/run").glob("segue-lab"), *Path("/run/netns").glob("segue-lab-*")]


@pytest.fixture
def lab(root):
    assert remains() == [], "a lab is up; take it down, or run the tests with scripts/test"
    yield
    for log in LAB.glob("*.log"):
        print(f"--- {log.name}\n{log.read_text()[-4000:]}")
    run("scripts/tutorial down")


def test_the_tutorial_and_the_samples_from_its_lab(lab):
    up, shell, *steps, leave, down = samples(TUTORIAL)
    assert (leave.command, {each.prompt for each in steps}) == ("exit", {"lab#"})
    # The other pages show the lab as the tutorial leaves it.
    steps += [each for each in samples(*OTHER_PAGES) if each.prompt == "lab#"]

    check(up, lambda command: run(command)[1], patience=0)
    status, output = run(up.command)
    assert status == 1 and "already up" in output
    for step in steps:
        check(step, lambda command: run(shell.command, f"{command}\nwait\n")[1])

    assert len(lab_processes()) == 7
    check(down, lambda command: run(command)[1], patience=0)
    assert (remains(), lab_processes()) == ([], [])


def test_the_samples_that_need_no_lab(bed):
    file = bed.write("headend.toml", bed.example("dynamic.toml"))
    bed.stack.enter_context(Headend(SEGUE, file))
    steps = [each for each in samples(*OTHER_PAGES) if each.prompt == "$"]
    assert steps
    for step in steps:
        check(step, lambda command: run(command.replace("/tmp/segue", str(bed.folder)))[1])


def test_every_show_topic_has_a_sample():
    topics = re.findall(r"^  (\w+) ", segue("show", "--help").stdout.split("Subcommands")[1], re.M)
    commands = " ".join(each.command for each in samples(ROOT / "docs/cli.md") if each.output)
    assert len(topics) > 10 and [each for each in topics if f"show {each}" not in commands] == []


@pytest.mark.parametrize(
    "page, real, alike",
    [
        ("weight 1, 2 packets, 168 bytes", "weight 1, 1 packet, 84 bytes", True),
        ("weight 1, 2 packets", "weight 3, 2 packets", False),
        ("2 received, 0% packet loss", "0 received, 100% packet loss", False),
        ("  5   policy  100   igp    2    168", "  5   policy  100   igp   12   1008", True),
        ("  5   policy  100   igp    2    168", "  5   policy  100   igp    0      0", False),
        ("  5   policy  100   igp    2    168", "  5   policy  200   igp    2    168", False),
        ("<fc00:0:3::1>: up", "<fc00:0:3::1>: down", False),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nd", "a\nb\nc", False),
        ("", "an error", False),
    ],
)
def test_only_what_varies_is_tolerated(page, real, alike):
    assert matches(page, real) == alike


def test_the_lab_needs_root(root):
    status, output = run("unshare --user scripts/tutorial up")
    assert status == 1 and "need root" in output


def test_a_failed_start_leaves_nothing(lab, folder):
    """pe1 is running by the time that pe2 fails."""
    program = folder / "segue"
    program.write_text(
        f'#!/bin/sh\ncase $* in *pe2.toml) echo "no memory"; exit 1;; esac\nexec {SEGUE} "$@"\n'
    )
    program.chmod(0o755)
    status, output = run("scripts/tutorial up", build=folder)
    assert status == 1 and "no memory" in output and "pe2" in output.splitlines()[-1]
    assert (remains(), lab_processes()) == ([], [])


def test_a_namespace_that_the_lab_did_not_make_is_kept(lab, stack):
    subprocess.run(["ip", "netns", "add", "segue-lab-south"], check=True)
    stack.callback(subprocess.run, ["ip", "netns", "delete", "segue-lab-south"])
    status, output = run("scripts/tutorial up")
    assert status == 1 and "cannot make the network namespace segue-lab-south" in output
    assert [each.name for each in remains()] == ["segue-lab-south"]

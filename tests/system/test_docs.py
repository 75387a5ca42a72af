"""The manual stays true to the tree."""

import re

import pytest

from bed import ROOT, SEGUE, segue
from lab.process import Headend


@pytest.mark.parametrize(
    "name, command",
    [
        ("headend", "check"),
        ("edge", "check"),
        ("appliance", "check"),
        ("dynamic", "check"),
        ("controller", "announce --check"),
        ("services", "announce --check"),
        ("collector", "announce --check"),
        ("tutorial/pe1", "check"),
        ("tutorial/pe2", "check"),
        ("tutorial/controller", "announce --check"),
        ("tutorial/collector", "announce --check"),
    ],
)
def test_the_examples_load(name, command):
    done = segue(*command.split(), ROOT / f"docs/examples/{name}.toml")
    assert done.returncode == 0, done.stderr


FRAME = """
[node]
router-id = "192.0.2.1"
asn = 65000
source-address = "2001:db8:ffff::1"
"""
PORTS = '[[port]]\nname = "access"\ndevice = "a"\n[[port]]\nname = "core"\ndevice = "c"\n'


def test_every_configuration_on_a_page_loads(folder):
    pages = "".join(page.read_text() for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")))
    blocks = re.findall(r"```toml\n(.*?)```", pages, re.DOTALL)
    assert len(blocks) > 5
    for block in blocks:
        (folder / "a.toml").write_text(
            (block.replace("[node]\n", FRAME) if "[node]" in block else FRAME + block)
            + ("" if "[[port]]" in block else PORTS)
        )
        done = segue("check", folder / "a.toml")
        assert done.returncode == 0, block + done.stderr


def test_every_key_is_in_the_manual():
    source = "".join(file.read_text() for file in ROOT.glob("lib/config/reader/*.cpp"))
    keys = set(re.findall(r'\.(?:optional|required|list|tables?|secret)\(\s*"([\w-]+)"', source))
    manual = "".join(
        (ROOT / f"docs/{name}.md").read_text() for name in ("configuration", "bgp", "srv6")
    )
    words = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]*)`", manual))))
    assert len(keys) > 100 and keys - words == set()


def test_the_dynamic_example_does_what_it_says(bed):
    headend = bed.stack.enter_context(
        Headend(SEGUE, bed.write("a.toml", bed.example("dynamic.toml")))
    )
    paths = [headend.await_policy(color)["candidate_paths"][0] for color in (77, 78)]
    assert [each["segment_lists"][0]["segments"] for each in paths] == [
        ["fc00:0:3::", "fc00:0:4::"],
        ["fc00:0:4::"],
    ]


def test_every_test_that_a_page_names_exists():
    tests = set()
    for file in (*ROOT.glob("[cdl]*/test/*.cpp"), *ROOT.glob("tests/*/*_test.cpp")):
        tests |= {
            ".".join(each) for each in re.findall(r"TEST\w*\((\w+),\s+(\w+)", file.read_text())
        }
    for file in ROOT.glob("tests/*/test_*.py"):
        tests |= set(re.findall(r"def (test_\w+)", file.read_text()))
    page = "".join(
        (ROOT / f"docs/{name}.md").read_text() for name in ("conformance", "reliability")
    )
    named = set(re.findall(r"`(test_\w+|[A-Z]\w+\.[A-Z]\w+)`", page))
    assert named and named - tests == set()


def test_every_link_leads_somewhere():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in anchors, (page, file, anchor)

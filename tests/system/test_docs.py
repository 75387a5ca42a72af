"""The manual stays true to the tree."""

import re

import pytest

from bed import ROOT, segue


@pytest.mark.parametrize(
    "name, command",
    [
        ("headend", "check"),
        ("edge", "check"),
        ("controller", "announce --check"),
        ("services", "announce --check"),
        ("collector", "announce --check"),
    ],
)
def test_the_examples_load(name, command):
    done = segue(*command.split(), ROOT / f"docs/examples/{name}.toml")
    assert done.returncode == 0, done.stderr


def test_every_test_that_a_page_names_exists():
    tests = set()
    for file in (*ROOT.glob("[cdl]*/test/*.cpp"), *ROOT.glob("tests/headend/*.cpp")):
        tests |= {
            ".".join(each) for each in re.findall(r"TEST\w*\((\w+),\s+(\w+)", file.read_text())
        }
    for file in ROOT.glob("tests/system/*.py"):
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

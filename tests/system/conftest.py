import json
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import pytest

from bed import Bed
from lab.netns import Namespace


@pytest.fixture
def stack():
    with ExitStack() as resources:
        yield resources


@pytest.fixture
def folder(stack):
    """A temporary folder. pytest's tmp_path can be too long for a Unix socket's path."""
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="segue-")))


@pytest.fixture
def bed(stack, folder):
    yield Bed(stack, folder)
    for log in folder.rglob("*.log"):
        print(f"--- {log.relative_to(folder)}\n{log.read_text(errors='replace')[-4000:]}")


@pytest.fixture
def vectors():
    if "SEGUE_VECTORS" not in os.environ:
        pytest.skip("SEGUE_VECTORS does not name a folder of test vectors")
    return Path(os.environ["SEGUE_VECTORS"])


@pytest.fixture
def updates(vectors):
    """The BGP UPDATEs in the test vectors' composite.json, by name."""
    cases = json.loads((vectors / "composite.json").read_text())["updates"]
    return {case["name"]: bytes.fromhex(case["update"]) for case in cases}


@pytest.fixture
def namespaces(stack):
    """A function that creates network namespaces by name, or skips the test if it cannot."""

    def make(*names):
        try:
            return SimpleNamespace(**{name: stack.enter_context(Namespace(name)) for name in names})
        except PermissionError as error:
            pytest.skip(str(error))

    return make


@pytest.fixture
def root():
    """Skips the test unless it runs as root outside any user namespace."""
    if Path("/proc/self/uid_map").read_text().split() != ["0", "0", "4294967295"] or os.geteuid():
        pytest.skip("TAP devices, XDP programs and FRR's zebra need root")

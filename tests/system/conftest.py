import json
import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from bed import Bed


@pytest.fixture
def stack():
    with ExitStack() as resources:
        yield resources


@pytest.fixture
def folder(stack):
    """Shorter than pytest's own, because sockets are made in it."""
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="segue-")))


@pytest.fixture
def bed(stack, folder):
    yield Bed(stack, folder)
    for log in folder.glob("*.log"):
        print(f"--- {log.name}\n{log.read_text(errors='replace')[-4000:]}")


@pytest.fixture
def vectors():
    if "SEGUE_VECTORS" not in os.environ:
        pytest.skip("SEGUE_VECTORS does not name a folder of test vectors")
    return Path(os.environ["SEGUE_VECTORS"])


@pytest.fixture
def updates(vectors):
    cases = json.loads((vectors / "composite.json").read_text())["updates"]
    return {case["name"]: bytes.fromhex(case["update"]) for case in cases}

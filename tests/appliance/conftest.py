import os
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from appliance import MODELS, NICS, Appliance, build_links
from guest import Guest
from lab.netns import Namespace


def pytest_report_header():
    return f"NIC models: {', '.join(MODELS)}"


@pytest.fixture(scope="session")
def booted():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="segue-")))
        wires, customer = (stack.enter_context(Namespace(name)) for name in ("wires", "customer"))
        build_links(wires, customer)
        image = Path(os.environ["SEGUE_IMAGE"])
        guest = stack.enter_context(Guest(image, folder, wires.prefix, NICS.values()))
        appliance = Appliance(guest, wires, customer)
        appliance.install(Path(os.environ["SEGUE_PACKAGE"]))
        yield appliance


@pytest.fixture
def appliance(booted):
    yield booted
    print(booted.log())
    print(booted.guest.attempt("segue show port; segue show counters | grep -v ' 0$'")[1])
    booted.run("systemctl stop segue; systemctl reset-failed")


@pytest.fixture(params=MODELS)
def model(request):
    return request.param

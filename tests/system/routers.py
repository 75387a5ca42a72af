"""FRR and BIRD, each in a network namespace."""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from lab.process import Process
from lab.wait import until


class FrrRouter:
    """Runs zebra and other FRR daemons. Each extra keyword names a daemon and gives its config."""

    def __init__(self, stack, logs, namespace, zebra="", zebra_options=(), **daemons):
        self.folder = folder = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix="segue-frr-"))
        )
        shutil.chown(folder, "frr", "frr")
        for daemon, text in {"zebra": zebra, **daemons}.items():
            (folder / f"{daemon}.conf").write_text(text)
            command = [*namespace.prefix, f"/usr/lib/frr/{daemon}", "-z", folder / "zserv"]
            command += ["-f", folder / f"{daemon}.conf", "-i", folder / f"{daemon}.pid"]
            command += ["--vty_socket", folder, "-P", "0", "--log", "stdout"]
            command += zebra_options if daemon == "zebra" else []
            process = stack.enter_context(Process(command, logs / f"{namespace.name}-{daemon}.log"))
            until(lambda: process.check_alive() or (folder / "zserv").exists(), "zebra to start")

    def show(self, words):
        """Returns the JSON output of a `show` command, or {} if the daemon does not answer yet."""
        command = ["vtysh", "--vty_socket", self.folder, "-c", f"show {words} json"]
        text = subprocess.run(command, capture_output=True, text=True).stdout
        return json.loads(text[text.index("{") :]) if "{" in text else {}


class Bird(Process):
    def __init__(self, folder, namespace, configuration):
        file = folder / f"{namespace.name}-bird.conf"
        file.write_text("log stderr all;\nprotocol device {}\n" + configuration)
        command = [*namespace.prefix, "bird", "-f", "-c", file, "-s", file.with_suffix(".ctl")]
        super().__init__(command, file.with_suffix(".log"))

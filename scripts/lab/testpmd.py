"""DPDK's testpmd as a child process."""

import os
import subprocess
from pathlib import Path
from typing import Sequence

from lab.process import Process
from lab.wait import until


class Testpmd(Process):
    """Runs testpmd. The constructor returns once testpmd is forwarding.

    testpmd exits when its standard input closes, so the pipe is kept open.
    """

    __test__ = False  # Keeps pytest from collecting this as a test class.

    def __init__(self, eal_options: Sequence[str], options: Sequence[str], folder: Path) -> None:
        super().__init__(
            [
                *["stdbuf", "--output=L", "dpdk-testpmd"],
                *["--no-pci", "--no-telemetry", "--single-file-segments", *eal_options],
                *["--", "--total-num-mbufs=16384", "--no-mlockall", "--no-flush-rx"],
                *["--disable-link-check", *options],
            ],
            folder / "testpmd.log",
            stdin=subprocess.PIPE,
            env={**os.environ, "RUNTIME_DIRECTORY": str(folder)},
        )
        try:
            until(self.is_forwarding, "testpmd to start")
        except BaseException:
            self.stop()
            raise

    def is_forwarding(self) -> bool:
        self.check_alive()
        return "Press enter to exit" in self.log()

"""Runs segue-generator as a child process."""

import json
import subprocess
from pathlib import Path
from typing import Any

from harness.machine import BUILD

MODES = ("copy", "zero-copy")
SPIN_MICROSECONDS = 4


def dpdk_device(socket: Path, mode: str, log2_ring_size: int) -> str:
    role = "role=server" if mode == "copy" else f"role=client,zero-copy=yes,rsize={log2_ring_size}"
    return f"net_memif0,{role},socket={socket},socket-abstract=no"


class Generator:
    """In `copy` mode, start it after the forwarder. In `zero-copy` mode, start it before."""

    def __init__(self, socket: Path, frames: Path, mode: str, log2_ring_size: int) -> None:
        command: list[str | Path] = [
            BUILD / "perf/segue-generator",
            mode,
            frames,
            socket,
            str(log2_ring_size),
        ]
        self.child = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def __enter__(self) -> "Generator":
        return self

    def __exit__(self, *_: object) -> None:
        self.child.kill()
        self.child.communicate()

    def send_command(self, command: str) -> None:
        print(command, file=self.child.stdin, flush=True)

    def read_reply(self) -> Any:
        line = self.child.stdout.readline() if self.child.stdout else ""
        if not line:
            raise RuntimeError("the generator has ended")
        return json.loads(line)

    def run(self, seconds: float, pause: int = SPIN_MICROSECONDS) -> dict[str, float]:
        self.send_command(f"run {seconds} {pause}")
        return dict(self.read_reply())

    def pace(self, seconds: float, pause: int, mpps: float) -> dict[str, float]:
        self.send_command(f"pace {seconds} {pause} {mpps}")
        return dict(self.read_reply())

    def sample(self, count: int) -> list[bytes]:
        self.send_command(f"sample {count}")
        frames = [bytes.fromhex(each) for each in self.read_reply()]
        if len(frames) != count:
            raise ValueError(f"{len(frames)} frames came back of {count}")
        return frames

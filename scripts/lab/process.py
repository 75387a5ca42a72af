"""Segue's programs as child processes."""

import json
import os
import signal
import socket
import subprocess
from pathlib import Path
from typing import Any, Sequence

from lab.wait import until


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def freeze(pid: int) -> None:
    """Stops a process with SIGSTOP, and waits until all its threads have stopped.

    The signal goes to one thread. Until that thread gets a CPU, the others keep running.
    """

    def is_stopped(thread: Path) -> bool:
        try:
            return (thread / "stat").read_text().rpartition(")")[2].split()[0] == "T"
        except OSError:  # The thread has ended.
            return True

    os.kill(pid, signal.SIGSTOP)
    threads = Path(f"/proc/{pid}/task")
    until(lambda: all(map(is_stopped, threads.iterdir())), f"process {pid} to stop")


class Process:
    """A child process that logs to a file, and is stopped at the end of its `with` block."""

    def __init__(self, command: Sequence[str | Path], log: Path, **options: Any) -> None:
        self.log_path = log
        with log.open("wb") as output:
            options.setdefault("stdin", subprocess.DEVNULL)
            self.child = subprocess.Popen(command, stdout=output, stderr=output, **options)

    def __enter__(self) -> Any:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def log(self) -> str:
        return self.log_path.read_text(errors="replace")

    def check_alive(self) -> None:
        if self.child.poll() is not None:
            raise RuntimeError(f"{self.child.args!r} has ended:\n{self.log()}")

    def stop(self) -> int:
        self.child.terminate()
        if self.child.stdin:
            self.child.stdin.close()
        try:
            return self.child.wait(20)
        except subprocess.TimeoutExpired:
            self.child.kill()
            return self.child.wait()


class Headend(Process):
    """Runs `segue run`. The constructor returns once the data plane is forwarding.

    The configuration must set node.run-dir to the folder `run` next to the configuration file.
    """

    def __init__(self, segue: Path, file: Path, prefix: Sequence[str] = ()) -> None:
        self.segue = segue
        self.run_dir = file.parent / "run"
        super().__init__([*prefix, segue, "run", file], file.with_suffix(".log"))
        try:
            until(self.is_forwarding, "the headend to start", 60)
        except BaseException:
            self.stop()
            raise

    @classmethod
    def beside(cls, segue: Path, run_dir: Path, control: Process) -> "Headend":
        """Wraps a segue-control process that was started directly, without `segue run`."""
        headend = cls.__new__(cls)
        vars(headend).update(vars(control), segue=segue, run_dir=run_dir)
        until(headend.is_forwarding, "the engine to be programmed", 60)
        return headend

    def text(self, *words: str) -> str:
        command: list[str | Path] = [self.segue, "--run-dir", self.run_dir, "show", *words]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    def show(self, *words: str) -> Any:
        return json.loads(self.text(*words, "--json"))

    def is_forwarding(self) -> bool:
        self.check_alive()
        try:
            return bool(self.show("counters")["dataplane"] == "forwarding")
        except subprocess.CalledProcessError:
            return False

    def policy(self, color: int) -> Any:
        """Returns the first policy with that color, or None."""
        return next(iter(self.show("policy", "--color", str(color))), None)

    def await_policy(self, color: int) -> Any:
        def installed() -> Any:
            policy = self.policy(color)
            return policy if policy and policy["installed"] else None

        return until(installed, f"policy {color} to be installed")

    def await_route(self, prefix: str) -> Any:
        until(lambda: bool(self.show("route", "--within", prefix)), f"a route to {prefix}")
        self.await_settled()
        return self.show("route", "--within", prefix)[0]

    def await_settled(self) -> None:
        until(lambda: not self.show("counters")["pending_changes"], "the tables to settle")

    def daemon(self, name: str) -> int | None:
        """Returns the process ID of segue-NAME, or None if that daemon is not running."""
        parent = self.child.pid
        for pid in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
            try:
                if f"segue-{name}" in Path(f"/proc/{pid}/cmdline").read_text():
                    return int(pid)
            except OSError:
                continue
        return None


class Announcer(Process):
    """Runs `segue announce`, which acts as the BGP controller."""

    def __init__(self, segue: Path, file: Path, prefix: Sequence[str] = ()) -> None:
        self.file = file
        super().__init__([*prefix, segue, "announce", file], file.with_suffix(".log"))

    def change(self, text: str) -> None:
        self.file.write_text(text)
        self.child.send_signal(signal.SIGHUP)

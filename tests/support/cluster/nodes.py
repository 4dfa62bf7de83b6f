"""A Ray cluster of the tests' own, on loopback or in network namespaces."""

import contextlib
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

TIMEOUT = 120.0  # [s], for what takes a few on a quiet machine


def wait_for(condition, what, timeout=TIMEOUT):
    until = time.monotonic() + timeout
    while not (found := condition()):
        assert time.monotonic() < until, f"waited in vain for {what}"
        time.sleep(0.05)
    return found


def session_of(leader):
    """The living processes of a session that a test began."""
    members = []
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == leader and process.status() != psutil.STATUS_ZOMBIE:
                members.append(process)
    return members


def send(processes, number):
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)


class Node:
    """One `ray start`, in a session of its own."""

    def __init__(self, command, environment, output):
        with output.open("w") as file:
            self._process = subprocess.Popen(
                command,
                env=environment,
                cwd=output.parent,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        self._output = output

    def is_up(self):
        assert self._process.poll() is None, self._output.read_text()
        return "Ray runtime started" in self._output.read_text()

    def processes(self, name=""):
        found = []
        for process in session_of(self._process.pid):
            with contextlib.suppress(psutil.Error):
                if name in "".join(process.cmdline()[:1]):
                    found.append(process)
        return found

    def workers(self):
        return [process.pid for process in self.processes("ray::Worker")]

    def lose_control_server(self):
        """`ray start --block` goes first, or it would take the rest of the node down."""
        self._process.kill()
        send(self.processes("gcs_server"), signal.SIGKILL)

    def kill(self):
        if self._process.returncode is None:  # once it is reaped, its number is no longer ours
            while members := session_of(self._process.pid):
                send(members, signal.SIGKILL)
                time.sleep(0.05)
            self._process.wait()


class Cluster(contextlib.AbstractContextManager):
    """`environment` holds what a user would set to join it."""

    def __init__(self, ip="127.0.0.1"):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self._port = probe.getsockname()[1]
        self.address = f"{ip}:{self._port}"
        self._folder = Path(tempfile.mkdtemp(prefix="nodes-", dir="/tmp"))
        self._nodes = []
        self.environment = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}

    def start_head(self, cpus=1, **where):
        shutil.rmtree(self._folder / "ray", ignore_errors=True)
        arguments = ["--head", f"--port={self._port}", "--include-dashboard=false"]
        return self._start(arguments, cpus, self.address.split(":")[0], **where)

    def start_node(self, cpus=1, ip="127.0.0.1", **where):
        return self._start([f"--address={self.address}"], cpus, ip, **where)

    def _start(self, arguments, cpus, ip, prefix=(), first_on_path=()):
        path = os.pathsep.join(map(os.path.abspath, [*first_on_path, *sys.path]))
        settings = {"RAY_TMPDIR": str(self._folder), "PYTHONPATH": path, "PYTHONUNBUFFERED": "1"}
        settings["RAY_worker_niceness"] = "0"
        script = Path(__file__).with_name("node.py")
        command = [*prefix, sys.executable, "-P", script, ip, "--block", *arguments]
        command.append(f"--num-cpus={cpus}")
        output = self._folder / f"node-{len(self._nodes)}.log"
        self._nodes.append(node := Node(command, os.environ | self.environment | settings, output))
        wait_for(node.is_up, "a Ray node")
        return node

    def __exit__(self, *details):
        for node in self._nodes:
            node.kill()
        shutil.rmtree(self._folder, ignore_errors=True)

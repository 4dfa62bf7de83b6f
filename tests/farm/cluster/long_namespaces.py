"""Two Ray nodes as two hosts: network namespaces joined by one cable, with no route out.

It needs Linux, root and iproute2:  pytest -s tests/farm/cluster/long_namespaces.py
"""

import contextlib
import csv
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from support.cluster.arm import LIMITS
from support.cluster.nodes import Cluster, wait_for

HEAD, OTHER = "10.0.0.1", "10.0.0.2"
ROOT = Path(__file__).parents[3]


class Host(NamedTuple):
    name: str

    @property
    def prefix(self):
        return ["ip", "netns", "exec", self.name]

    def ip(self, words):
        command = ["ip", "-n", self.name, *words.split()]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture
def hosts():
    first, second = (Host(f"olocqs-{os.getpid()}-{end}") for end in "ab")
    with contextlib.ExitStack() as stack:
        for host in (first, second):
            subprocess.run(["ip", "netns", "add", host.name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", host.name], check=True)
        first.ip(f"link add cable type veth peer name cable netns {second.name}")
        for host, address in ((first, HEAD), (second, OTHER)):
            host.ip(f"address add {address}/30 dev cable")
            host.ip("link set lo up")
            host.ip("link set cable up")
            assert [line.split()[0] for line in host.ip("route").splitlines()] == ["10.0.0.0/30"]
        yield first, second


@pytest.fixture
def cluster(hosts):
    with Cluster(HEAD) as cluster:
        cluster.head = cluster.start_head(prefix=hosts[0].prefix)
        yield cluster


@pytest.fixture
def olocqs(hosts, cluster, tmp_path):
    """Start a command line on the head's host, as a user would there."""
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen(
                [*hosts[0].prefix, sys.executable, "-m", "olocqs", *map(str, arguments)],
                env=os.environ | cluster.environment | {"PYTHONPATH": path} | _NO_DISCOVERY,
                cwd=tmp_path,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
            )
            stack.enter_context(process)
            stack.callback(process.terminate)
            return process

        yield start


_NO_DISCOVERY = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}  # of a routable address


def finished(process, status=0):
    out, err = process.communicate(timeout=600)
    assert process.returncode == status, err
    return out, err


def lines_of(log):
    text = log.read_text() if log.exists() else ""
    return [json.loads(line) for line in text.splitlines(keepends=True) if line.endswith("\n")]


def workers_in(lines):
    phases = [p for line in lines if line["event"] == "replan" for p in line["phases"] or ()]
    return [task["worker"] for phase in phases for task in phase["tasks"] if task["worker"] >= 0]


def test_a_replay_goes_on_through_a_partition(hosts, cluster, olocqs, tmp_path):
    other = cluster.start_node(cpus=2, ip=OTHER, prefix=hosts[1].prefix)  # it gets worker 0
    limits = {"velocity": LIMITS.velocity / 4, "acceleration": LIMITS.acceleration / 8, "jerk": 9}
    points = np.random.default_rng(0).uniform(-1, 1, (51, 3))
    scenario = json.dumps({"limits": limits, "waypoints": points}, default=np.ndarray.tolist)
    (tmp_path / "case.json").write_text(scenario)
    log = tmp_path / "run.jsonl"
    replay = olocqs(
        *f"replay case.json --address {cluster.address} --workers 2 --clock wall".split(),
        *("--log", log, "--out", "motion.json", "--json"),
    )

    def logged(words):
        assert replay.poll() is None, replay.communicate()
        return any(words in line.get("message", "") for line in lines_of(log))

    wait_for(lambda: workers_in(lines_of(log)).count(0) > 20, "work on the other host")
    assert len(cluster.head.workers()) == len(other.workers()) == 1
    hosts[1].ip("link set cable down")
    cut, before = time.monotonic(), len(lines_of(log))
    wait_for(lambda: logged(f"worker 0 on {OTHER}"), "the loss to be seen")
    seen = time.monotonic() - cut
    wait_for(lambda: logged("worker 0 has been replaced"), "a new worker")
    replaced = time.monotonic() - cut
    assert len(cluster.head.workers()) == 2
    time.sleep(max(cut + 70 - time.monotonic(), 0))
    assert not logged("planning goes on in process")
    during = workers_in(lines_of(log)[before:])
    hosts[1].ip("link set cable up")

    result = json.loads(finished(replay)[0])
    assert during and len(result["waypoint_times"]) == len(points)
    finished(olocqs("check", "case.json", "motion.json"))
    finished(olocqs("replay", log, "--out", "again.json"))
    assert (tmp_path / "again.json").read_text() == (tmp_path / "motion.json").read_text()
    wait_for(lambda: not cluster.head.workers() and not other.workers(), "the workers to end")
    print(
        f"\n{result['duration']:.1f} s, {len(points) - 1} points, {result['missed_deadlines']} "
        f"missed; worker given up {seen:.1f} s after the cut, replaced after {replaced:.1f} s; "
        f"{len(during)} tasks on workers during the partition; load {os.getloadavg()[0]:.1f}"
    )


def test_a_batch_needs_no_shared_files(hosts, cluster, olocqs, tmp_path):
    cases = tmp_path / "cases"
    cases.mkdir()
    hidden = ["sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', cases]
    cluster.start_node(cpus=2, ip=OTHER, prefix=[*hosts[1].prefix, *hidden])
    for number in range(1, 201):
        (cases / f"{number}.csv").write_text(f"a,b\n0,0\n{number / 100},0\n")
    limits = ("--velocity", 9, "--acceleration", 4)
    finished(olocqs("batch", "cases", "--address", cluster.address, "--workers", 2, *limits))
    with (tmp_path / "results.csv").open() as file:
        durations = sorted(float(row["duration"]) for row in csv.DictReader(file))
    assert durations == pytest.approx(np.sqrt(np.arange(1, 201) / 100))


def test_a_node_without_olocqs_is_named(hosts, cluster, olocqs, tmp_path):
    (tmp_path / "path").mkdir()
    (tmp_path / "path" / "sitecustomize.py").write_text("import sys; sys.modules['olocqs'] = None")
    cluster.start_node(ip=OTHER, prefix=hosts[1].prefix, first_on_path=[tmp_path / "path"])
    _, err = finished(olocqs("replay", "puma560", "--address", cluster.address), status=2)
    assert f"the node {OTHER} has no olocqs" in err
    print(f"\n{err}")


# What the page's commands need of a machine. Its `ray start` is the quiet one, its install is this
# one, and the other machine's home folder is a folder here.
MACHINE = """
set -e
olocqs() { "$PYTHON" -m olocqs "$@"; }
make() { olocqs compile; mkdir -p .venv/bin; touch .venv/bin/activate; }
ssh() { (cd "../$1"; shift; "$@"); }
scp() { cp "$1" "../${2/://}"; }
ray() {
  if [ "$1" = start ]; then shift; "$PYTHON" -P "$QUIET_START" "$IP" --num-cpus=2 "$@"
  else "$PYTHON" -m ray.scripts.scripts "$@"; fi
}
"""


@contextlib.contextmanager
def shell_on(host, address, home):
    """Gives a function that runs commands. Whatever they start ends with the shell's namespace."""
    home.mkdir()
    with tempfile.TemporaryDirectory(dir="/tmp") as short:
        environment = {name: text for name, text in os.environ.items() if "RAY_" not in name}
        environment |= _NO_DISCOVERY | {
            "HOME": home,
            "IP": address,
            "PYTHON": sys.executable,
            "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
            "QUIET_START": ROOT / "tests" / "support" / "cluster" / "node.py",
            "RAY_TMPDIR": short,
        }
        command = [*host.prefix, "unshare", "--pid", "--kill-child", "--mount-proc", "bash"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, env=environment, cwd=home, **pipes) as shell:

            def run(commands):
                print(
                    f"{{\n{commands}\n}} </dev/null >>out 2>&1; echo", file=shell.stdin, flush=True
                )
                assert shell.stdout.readline(), (home / "out").read_text()

            run(MACHINE)
            yield run


def test_the_steps_of_the_page_as_they_are_written(hosts, tmp_path):
    page = (ROOT / "docs" / "cluster.md").read_text(encoding="utf-8")
    steps = re.findall(r"^\d\. On (each|`[\d.]+`).*?```sh\n(.*?)```", page, re.M | re.S)
    assert len(steps) == 4
    with (
        shell_on(hosts[0], HEAD, tmp_path / HEAD) as on_head,
        shell_on(hosts[1], OTHER, tmp_path / OTHER) as on_other,
    ):
        shells = {"each": [on_head, on_other], HEAD: [on_head], OTHER: [on_other]}
        for where, commands in steps:
            for run in shells[where.strip("`")]:
                run(commands)
        on_head(f"RAY_AUTH_TOKEN=wrong olocqs replay puma560 --address {HEAD}:6379 || test $? = 2")
    lines = lines_of(tmp_path / HEAD / "run.jsonl")
    assert workers_in(lines)
    assert not [line for line in lines if line["event"] == "fault"]
    assert "needs its token" in (tmp_path / HEAD / "out").read_text()

"""Joining a cluster that is already there: its address, its token and its nodes' olocqs."""

import shutil
import socket
from pathlib import Path

import pytest
from support.cluster.nodes import wait_for

import olocqs
from olocqs.farm.cluster.placement import Node, Placement

LIMITS = olocqs.Limits(velocity=[1, 1], acceleration=2, jerk=9)


@pytest.mark.parametrize(
    "address", ["", "local", "head", "head:0", "head:99999", "ray://a:1", 6379]
)
def test_what_is_no_address_starts_nothing(address):
    with pytest.raises(olocqs.InputError, match="must be the HOST:PORT"):
        olocqs.Generator(LIMITS, [0, 0], address=address)


def test_an_address_where_nothing_listens(cli):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{ours.getsockname()[1]}"
        outcome = cli("replay", "puma560", "--address", address)
    assert outcome.status == 2
    assert f"error: no Ray cluster answers at {address}" in outcome.err


def test_joining_needs_the_token_and_the_same_olocqs_on_each_node(cluster, tmp_path, monkeypatch):
    other = tmp_path / "olocqs"
    shutil.copytree(Path(olocqs.__file__).parent, other, ignore=shutil.ignore_patterns("*.nb?"))
    with (other / "farm" / "workers.py").open("a") as source:
        source.write("# changed\n")
    head = cluster.start_head()

    with monkeypatch.context() as patch:
        patch.setenv("RAY_AUTH_TOKEN", "0" * 64)
        with pytest.raises(olocqs.InputError, match="needs its token"):
            olocqs.Generator(LIMITS, [0, 0], address=cluster.address)

    with olocqs.Generator(LIMITS, [0, 0], address=cluster.address):
        assert len(head.workers()) == 2  # one for each joint
    wait_for(lambda: not head.workers(), "the workers to end")

    cluster.start_node(first_on_path=[tmp_path])
    differs = r"node 127.0.0.1 has olocqs \S+ \(source \w+\) .* this machine has olocqs"
    with pytest.raises(olocqs.InputError, match=differs):
        olocqs.Generator(LIMITS, [0, 0], address=cluster.address)


def test_workers_spread_in_proportion_and_avoid_a_quarantined_node():
    head, small, large = Node("h", "", 0, True), Node("s", "", 2, False), Node("l", "", 4, False)
    placement = Placement(lambda: [head, small, large])
    assert "".join(placement.choose(worker).id for worker in range(6)) == "lsllsl"
    assert placement.choose(1) == small
    placement.quarantine(small)
    assert placement.choose(1) == large
    placement.quarantine(large)
    assert placement.choose(1) == small
    assert Placement(lambda: [head]).choose(0) == head

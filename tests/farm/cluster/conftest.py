import pytest
from support.cluster import sabotage
from support.cluster.nodes import Cluster

from olocqs.farm.cluster.sharing import open_farm


@pytest.fixture(scope="module")
def two_workers():
    with open_farm(2) as farm:
        farm.warm_up("fastest")
        yield farm


@pytest.fixture
def farm(two_workers):
    """A private Ray with two sound workers. Whatever a test opens with two workers shares it."""
    sabotage.on_both(two_workers, sabotage.heal)
    return two_workers


@pytest.fixture
def cluster(monkeypatch):
    """A cluster on loopback, with no node yet. This process has its token."""
    with Cluster() as cluster:
        for name, value in cluster.environment.items():
            monkeypatch.setenv(name, value)
        yield cluster

"""Bags that the rosbags package writes, in each storage format."""

import sys

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2, typesys
from support.recordings import ANY, NAMES, PATH, ROWS, TIMES, read, stamp, states

from olocqs import InputError
from olocqs.scenarios.recordings import bags

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")


def write_bag(folder, storage):
    is_first = storage == "ros1"
    store = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if is_first else typesys.Stores.LATEST)
    kinds = {
        name.rpartition("/")[2]: kind for name, kind in store.types.items() if name[:3] != "std"
    }
    kinds["Header"] = store.types["std_msgs/msg/Header"]
    encode, none = store.serialize_ros1 if is_first else store.serialize_cdr, np.empty(0)

    def header(time):
        return kinds["Header"](*[0] * is_first, kinds["Time"](**time), "")

    points = [
        kinds["JointTrajectoryPoint"](np.array(q), none, none, none, kinds["Duration"](**stamp(t)))
        for t, q in ROWS
    ]
    topics = {
        "/plan": [kinds["JointTrajectory"](header(stamp(0)), NAMES, points)],
        "/joint_states": [
            kinds["JointState"](
                header(one["header"]["stamp"]), one["name"], np.array(one["position"]), none, none
            )
            for one in states()
        ],
    }
    path = folder / ("run.bag" if is_first else "run")
    plugin = None if is_first else rosbag2.StoragePlugin[storage.upper()]
    with (
        rosbag1.Writer(path)
        if is_first
        else rosbag2.Writer(path, version=9, storage_plugin=plugin) as bag
    ):
        for topic, messages in topics.items():
            kind = messages[0].__msgtype__
            connection = bag.add_connection(topic, kind, typestore=store)
            for received, message in enumerate(messages, 1):
                bag.write(connection, received, encode(message, kind))
    return path


@pytest.mark.parametrize("storage", ["ros1", "sqlite3", "mcap"])
def test_each_topic_gives_the_path_and_its_times(tmp_path, storage):
    bag = write_bag(tmp_path, storage)
    for source in (bag, *(bag.iterdir() if bag.is_dir() else ())):
        for topic in ("/plan", "joint_states"):
            path = read(source, ANY, topic=topic)
            assert (path.waypoints.tolist(), path.times.tolist()) == (PATH, TIMES)
    for topic in (None, "/other"):
        with pytest.raises(InputError, match="give --topic and one of /joint_states, /plan"):
            read(bag, topic=topic)
    data = bag if bag.is_file() else next(bag.glob("run*"))
    data.write_bytes(data.read_bytes()[:300])
    with pytest.raises(InputError, match="cannot be read"):
        read(bag, topic="/plan")


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_BAG_BYTES", "MAX_FILE_BYTES"])
def test_limits(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(bags, limit, 5)
    with pytest.raises(InputError, match="the limit of"):
        read(write_bag(tmp_path, "mcap"), topic="/joint_states")


def test_without_the_package(tmp_path, monkeypatch):
    (tmp_path / "run.bag").touch()
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(InputError, match="pip install rosbags"):
        read(tmp_path / "run.bag")

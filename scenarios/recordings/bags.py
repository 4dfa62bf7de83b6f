"""ROS 1 and ROS 2 bags, through the rosbags package."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from olocqs.scenarios.documents import MAX_ROWS
from olocqs.scenarios.tables.clock import NANOSECONDS
from olocqs.scenarios.tables.messages import Points, Sample, table_of_messages
from olocqs.scenarios.tables.table import Table
from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.text import MAX_FILE_BYTES, MEGABYTE
from olocqs.trajectory.notes import note

MAX_BAG_BYTES = 16_384 * MEGABYTE

_STATE = "sensor_msgs/msg/JointState"
_TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
_WRAPPED = "moveit_msgs/msg/RobotTrajectory"
_WRAPPED_FIELDS = """trajectory_msgs/JointTrajectory joint_trajectory
trajectory_msgs/MultiDOFJointTrajectory multi_dof_joint_trajectory"""


def is_bag(path: Path) -> bool:
    if path.name == "metadata.yaml":
        return any(path.parent.glob("*.db3*")) or any(path.parent.glob("*.mcap*"))
    return path.suffix.lower() in (".bag", ".db3", ".mcap") or (path / "metadata.yaml").is_file()


def read_bag(path: Path, topic: str | None) -> Table:
    path = path.parent if path.name == "metadata.yaml" else path
    if not path.exists():
        raise InputError("there is no such file")
    try:
        files = list(path.iterdir()) if path.is_dir() else [path]
        if sum(file.stat().st_size for file in files) > MAX_BAG_BYTES:
            raise InputError(
                f"the bag is larger than the limit of {MAX_BAG_BYTES // MEGABYTE:,} MB"
            )
        return table_of_messages(_messages(path, topic))
    except ImportError:
        raise InputError("reading a bag needs the rosbags package: pip install rosbags") from None
    except InputError, Warning:
        raise
    except Exception as error:  # a damaged bag fails in any of five decoders, each in its own way
        raise InputError(f"this bag cannot be read ({error!s:.200})") from None


def _messages(path: Path, topic: str | None) -> Iterator[Points]:
    from rosbags import rosbag1, rosbag2, typesys

    is_first = path.suffix.lower() == ".bag" and path.is_file()
    # rosbags turns definitions into code, so it gets the standard ones and never the bag's own.
    types = typesys.get_typestore(typesys.Stores.ROS1_NOETIC if is_first else typesys.Stores.LATEST)
    types.register(typesys.get_types_from_msg(_WRAPPED_FIELDS, _WRAPPED))
    decode = types.deserialize_ros1 if is_first else types.deserialize_cdr
    with rosbag1.Reader(path) if is_first else rosbag2.Reader(path) as reader:
        connections = _connections(list(reader.connections), topic)
        for number, (connection, received, data) in enumerate(reader.messages(connections), 1):
            if len(data) > MAX_FILE_BYTES:
                raise InputError(
                    f"line {number} is over the limit of {MAX_FILE_BYTES // MEGABYTE} MB"
                )
            yield _points(decode(data, connection.msgtype), number, received)


def _connections(connections: list[Any], topic: str | None) -> list[Any]:
    usable = [one for one in connections if one.msgtype in (_STATE, _TRAJECTORY, _WRAPPED)]
    topics = sorted({one.topic for one in usable if one.msgcount})
    if not topics:
        raise InputError("the bag has no JointState, JointTrajectory or RobotTrajectory message")
    chosen = [name for name in topics if topic is None or name.strip("/") == topic.strip("/ ")]
    if len(chosen) != 1:
        problem = "several topics have joints" if chosen else f"no joints are on {topic!r:.80}"
        raise InputError(f"{problem}; give --topic and one of {', '.join(topics):.600}")
    if topic is None:
        note(f"reading the topic {chosen[0]}")
    usable = [one for one in usable if one.topic == chosen[0]]
    if sum(one.msgcount for one in usable) > MAX_ROWS:
        raise InputError(f"{chosen[0]} has more messages than the limit of {MAX_ROWS:,}")
    return usable


def _points(message: Any, number: int, received: int) -> Points:
    message = getattr(message, "joint_trajectory", message)
    stamp = _nanoseconds(message.header.stamp) or received
    if hasattr(message, "name"):
        return Points([Sample(number, message.name, _cells(message.position), stamp)])
    samples = [
        Sample(
            number, message.joint_names, _cells(one.positions), _nanoseconds(one.time_from_start)
        )
        for one in message.points
    ]
    return Points(samples, stamp)


def _cells(values: Any) -> list[str]:
    return list(map(repr, values.tolist()))


def _nanoseconds(time: Any) -> int:
    return int(time.sec) * NANOSECONDS + int(time.nanosec)

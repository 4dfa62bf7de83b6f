"""One path in each form that ROS, NumPy and recorders save, and a fuzz of their readers.

`python tests/support/recordings.py --seconds 600 --seed 1` fuzzes for that much processor time.
"""

import argparse
import io
import itertools
import json
import random
import tempfile
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import yaml

from olocqs.scenarios.recordings.read import Choice, read_recording, text_of
from olocqs.scenarios.tables.path import KnownJoints
from olocqs.trajectory.errors import InputError, OlocqsWarning

NAMES = ["waist", "shoulder", "elbow"]
PATH = [[0.0, -1.25, 1.5], [0.5, -0.25, 0.75], [1.25, -1e-05, 0.875], [-0.5, -1.5, 1.25]]
TIMES = [0.0, 0.5, 1.25, 2.0]
ARM = KnownJoints(tuple(NAMES), 3, np.zeros(3, bool))
THREE, ANY = KnownJoints(dof=3), KnownJoints()
EPOCH = 1_700_000_000
ROWS = list(zip(TIMES, PATH, strict=True))


def read(path, known=ARM, **choice):
    return read_recording(path, text_of(path), known, Choice(**choice))


def stamp(seconds, keys=("sec", "nanosec")):
    return dict(zip(keys, (int(seconds), round(seconds % 1 * 1e9)), strict=True))


def state(seconds, names, row, keys=("sec", "nanosec")):
    header = {"stamp": stamp(EPOCH + seconds, keys), "frame_id": ""}
    rates = {"velocity": [0.0] * len(row), "effort": [float("nan")] * len(row)}
    return {"header": header, "name": list(names), "position": list(row), **rates}


def states(keys=("sec", "nanosec")):
    """A gripper's messages come between the arm's, whose order changes."""
    for count, (seconds, row) in enumerate(ROWS):
        order = -1 if count % 2 else 1
        yield state(seconds, NAMES[::order], row[::order], keys)
        yield state(seconds, ["finger"], [0.02], keys)


def trajectory():
    points = [
        {"positions": list(row), "velocities": [0.0] * 3, "effort": [], "time_from_start": stamp(t)}
        for t, row in ROWS
    ]
    return {"header": {"stamp": stamp(0), "frame_id": ""}, "joint_names": NAMES, "points": points}


def echo(messages, flow=False):
    dumps = (yaml.dump(one, sort_keys=False, default_flow_style=flow) for one in messages)
    return "".join(f"{text}---\n" for text in dumps)


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


def _echoed_state(message):
    arrays = (message[key] for key in ("name", "position", "velocity", "effort"))
    return [*message["header"]["stamp"].values(), "", *itertools.chain(*arrays)]


def _one_cell(write, heading="timestamp,joint_positions,gripper_state"):
    return f"{heading}\n" + lines(*([t, write(row), "open"] for t, row in ROWS))


_NO_JOINTS = {"header": {"frame_id": ""}, "joint_names": [], "points": []}
_POINTS = [[*row, 0, 0, 0, "", "", *stamp(t).values()] for t, row in ROWS]
_FIELDS = [f"field.{kind}{k}" for kind in ("name", "position") for k in range(3)]
_POINT_FIELDS = [
    f"field.points{k}.{field}"
    for k in range(len(PATH))
    for field in ("positions0", "positions1", "positions2", "time_from_start")
]

# Each has `PATH` at `TIMES`, but for those in `UNTIMED`.
FORMS = {
    "states.yaml": echo(states()),
    "ros1_states.txt": "WARNING: no messages received and simulated time is active.\n"
    + echo(states(("secs", "nsecs")), flow=None),
    "trajectory.yaml": echo([trajectory()]),
    "repeated.yaml": echo([trajectory()] * 3),
    "moveit.yaml": echo(
        [{"joint_trajectory": trajectory(), "multi_dof_joint_trajectory": _NO_JOINTS}]
    ),
    "goal.json": json.dumps({"trajectory": trajectory()}),
    "states.csv": lines(*map(_echoed_state, states())),
    "trajectory.csv": lines([0, 0, "base", *NAMES, *itertools.chain(*_POINTS)]),
    "moveit.csv": lines([0, 0, "", *NAMES, *itertools.chain(*_POINTS), 0, 0, "", "", ""]),
    "ros1_states.csv": lines(["%time", *_FIELDS], *([int(t * 1e9), *NAMES, *q] for t, q in ROWS)),
    "ros1_trajectory.csv": lines(
        ["%time", *(f"field.joint_names{k}" for k in range(3)), *_POINT_FIELDS],
        [5, *NAMES, *itertools.chain(*([*row, int(t * 1e9)] for t, row in ROWS))],
    ),
    "field.txt": "".join(f"array('d', {row})\n---\n" for row in PATH),
    "ros1_field.yaml": "".join(f"{tuple(row)}\n---\n" for row in PATH),
    "cell.csv": _one_cell(lambda row: f'"{str(row)[1:-1]}"'),
    "bare_list.csv": _one_cell(str),
    "printed.csv": _one_cell(np.array),
    "spaced.csv": _one_cell(lambda row: " ".join(map(str, row))),
    "semicolons.csv": "t;q\n" + "".join(f"{t};{','.join(map(str, row))}\n" for t, row in ROWS),
    "listed_names.csv": "time,name,position,velocity\n"
    + lines(*([t, f'"{NAMES}"', f'"{tuple(row)}"', '"(0, 0, 0)"'] for t, row in ROWS)),
    "long.csv": "time,name,position,velocity\n"
    + lines(*([t, *pair, 0] for t, row in ROWS for pair in zip(NAMES, row, strict=True))),
    "path.npy": saved(np.save, np.asfortranarray(PATH, ">f8")),
    "path.npz": saved(
        np.savez_compressed, time=TIMES, qpos=PATH, qvel=PATH, image=np.ones((4, 2, 2))
    ),
    "named.npz": saved(np.savez, t=TIMES, q=PATH, joint_names=NAMES),
    "columns.npz": saved(np.savez, time=TIMES, **dict(zip(NAMES, np.transpose(PATH), strict=True))),
}
UNTIMED = ("field.txt", "ros1_field.yaml", "path.npy")
FORMS = {name: one if isinstance(one, bytes) else one.encode() for name, one in FORMS.items()}

_PIECES = [
    *(bytes([mark]) for mark in b",;\t\n\"'#%-. ()[]{}:019ex|*&!\0\xff"),
    *(b"...", b"---\n", b"nan", b"1e999", b"null", b"9" * 30, b"[]", "²°٣".encode(), b"points: "),
]
_COLUMNS = (None,) * 8 + ("2-4", "q", "*", "q:1-3", "[", "waist,elbow", "")


def fuzz(folder, seed):
    """For each damaged file, "read" or "refused". Anything but an `InputError` is raised."""
    chance = random.Random(seed)
    plain = {"plain.csv": lines(["time", *NAMES], *([t, *row] for t, row in ROWS)).encode()}
    forms = list((FORMS | plain).items())
    while True:
        name, whole = chance.choice(forms)
        data = bytearray(whole)
        for _ in range(chance.randint(1, 4)):
            at, other = chance.randrange(len(data) + 1), chance.randrange(len(whole))
            piece = chance.choice([*_PIECES, *[whole[other : other + chance.randint(0, 60)]] * 8])
            length = chance.choice([0, 1, 1, len(piece), len(piece), 5, 40, len(data)])
            data[at : at + length] = piece
        (folder / name).write_bytes(data)
        with warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", OlocqsWarning)
            try:
                known, columns = chance.choice([ARM, THREE, ANY]), chance.choice(_COLUMNS)
                path = read(folder / name, known, columns=columns)
                assert len(path.waypoints) and np.isfinite(path.waypoints).all()
                outcome = "read"
            except InputError:
                outcome = "refused"
            except Exception as error:
                error.add_note(f"{name}, {known}, --columns {columns}: {bytes(data)}")
                raise
        yield outcome


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fuzz the readers of waypoint files.")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        outcomes = fuzz(Path(scratch), flags.seed)
        print(Counter(itertools.takewhile(lambda _: time.process_time() < flags.seconds, outcomes)))

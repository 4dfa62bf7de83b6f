"""Damaged URDFs and limit files load or raise an `InputError`, and do nothing else.

For a longer run: python tests/scenarios/robots/test_fuzz.py --seconds 600 [--seed N]
"""

import argparse
import itertools
import random
import re
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import olocqs

INERTIAL = """<inertial><origin xyz="0.1 0 0" rpy="0 0.2 0"/><mass value="2"/>
<inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0"/></inertial>"""
URDF = f"""<?xml version="1.0"?><robot name="arm"><link name="base"/><link name="tool0"/>
<link name="a">{INERTIAL}</link><link name="b">{INERTIAL}</link><link name="c">{INERTIAL}</link>
<link name="finger"/>
<joint name="j1" type="revolute"><parent link="base"/><child link="a"/><axis xyz="0 1 0"/>
<limit lower="-2" upper="2" velocity="3" effort="90"/><dynamics damping="1" friction="2"/>
<safety_controller soft_lower_limit="-1.5" soft_upper_limit="1.5"/></joint>
<joint name="j2" type="continuous"><parent link="a"/><child link="b"/><origin xyz="0.3 0 0"/>
<limit velocity="2" effort="50" acceleration="9"/></joint>
<joint name="j3" type="prismatic"><parent link="b"/><child link="c"/>
<limit lower="-1" upper="1" velocity="1"/><mimic joint="j1" multiplier="0.5" offset="0.1"/></joint>
<joint name="grip" type="revolute"><parent link="c"/><child link="finger"/></joint>
<joint name="mount" type="fixed"><parent link="c"/><child link="tool0"/></joint>
<ros2_control name="c"><joint name="j2"><command_interface name="position">
<param name="min">-3</param><param name="max">3</param></command_interface>
<command_interface name="velocity"><param name="max">1</param></command_interface></joint>
</ros2_control></robot>"""
LIMIT_FILES = (
    """default_velocity_scaling_factor: 0.1
joint_limits:
  j1: &first
    has_position_limits: false
    min_position: -1
    max_position: !degrees 80
    has_velocity_limits: true
    max_velocity: 2.5
    max_deceleration: -4
    has_soft_limits: true
    soft_lower_limit: -pi/4
  j2: {<<: *first, max_jerk: 50, max_effort: 40}
  j3: {limit: {lower: -0.5, upper: 0.5, velocity: 0.4}}
""",
    "units: deg\njoint_names: [j1, j2]\nvelocity: [90, 100]\nposition: [[-80, 80], [-90, 90]]\n",
    '{"limits": {"acceleration": [3, 4], "jerk": 50, "torque": [80, null]}}',
)
WORDS = [
    *("", "0", "-1", "1e308", "-1e308", "1e29", "1e-320", "1e-30", "nan", "inf", "-inf", ".inf"),
    *("9" * 400, "0,5", "٣", "²", "null", "true", "[]", "{}", "[1, 2]", "${x}", "*first", "pi/0"),
    *("&amp;", "&#0;", "<a/>", "\x00", "é", "floating", "fixed", "j1", "j3", "base", "c", "lower"),
]
TOKEN = re.compile(r"-?\d[\d.]*|\w+|\s+|.")


def damaged(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        parts = TOKEN.findall(text) if rng.random() < 0.8 else text.splitlines(keepends=True)
        numbers = [k for k, part in enumerate(parts) if part[-1].isdigit()]
        if not numbers:
            break
        place = rng.choice(numbers) if rng.random() < 0.6 else rng.randrange(len(parts))
        parts[place] = rng.choice([*rng.sample(WORDS, 4), rng.choice(parts), parts[place] * 2, ""])
        text = "".join(parts)
    data = bytearray(text.encode(rng.choice(["utf-8"] * 9 + ["utf-16"])))
    if data and rng.random() < 0.05:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.02 else data


def loads(folder, seed):
    """Whether this seed's files load. Anything but an `InputError` or a note is raised."""
    rng = random.Random(seed)
    urdf, limits, which = folder / "arm.urdf", folder / "limits.yaml", rng.randrange(5)
    text = rng.choice(LIMIT_FILES)
    urdf.write_bytes(damaged(URDF, rng) if which < 3 else URDF.encode())
    limits.write_bytes(damaged(text, rng) if which > 1 else text.encode())
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", olocqs.OlocqsWarning)
        try:
            robot = olocqs.load_robot(urdf, [limits] if which else [], friction=seed % 2 == 0)
        except olocqs.InputError:
            return False
        except Exception as error:
            error.add_note(f"with the seed {seed}")
            raise
    assert np.isfinite(robot.forward(np.zeros(robot.dof)).xyz).all(), seed
    return True


def test_damaged_files_raise_only_input_errors(tmp_path, capfd):
    assert 30 < sum(loads(tmp_path, seed) for seed in range(400)) < 370
    assert capfd.readouterr() == ("", "")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of processor time")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    options, loaded = parser.parse_args(), 0
    with tempfile.TemporaryDirectory() as folder:
        for count in itertools.count(1):
            loaded += loads(Path(folder), options.seed + count - 1)
            if time.process_time() > options.seconds:
                break
    sys.stdout.write(f"{count} pairs of files: {loaded} loaded, and the rest were refused\n")

"""Waypoint tables as people save them: the right numbers, or a message with the cause."""

import itertools
import math
import random
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from olocqs import InputError, OlocqsWarning
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.documents import MAX_ROWS
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.tables.path import KnownJoints, read_path

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")

SLIDER = str(Path(__file__).with_name("golden") / "slider.urdf")
ARM = KnownJoints(("pan_joint", "lift_joint", "wrist_1_joint"), 3, np.zeros(3, bool))
THREE, ANY = KnownJoints(dof=3), KnownJoints()
POINTS = [[0.5, -1, 2], [0.25, 0.001, -3]]
BODY = "0.5,-1,2\n0.25,1e-3,-3\n"
HEAD = "pan_joint,lift_joint,wrist_1_joint\n"

SAME_FOR_ALL = {
    "no header": BODY,
    "header": HEAD + BODY,
    "semicolons and commas": "pan;lift;wrist 1\n0,5;-1;2\n0,25;1,0E-03;-3\n",
    "quoted commas": '"0,5",-1,2\n"0,25","0,001",-3\n',
    "tabs": "0.5\t-1\t2\t\n\t\t\n0.25\t.001\t-3\t\n",
    "aligned": "   pan   lift  wrist_1\n  0.50 -1.000  +2\n  0.25  0.001  −3\n",
    "spaces and commas": "0,5 -1 2\n0,25 0,001 -3\n",
    "excel separator": "sep=;\n0.5;-1;2\n0.25;0.001;-3",
    "markdown": "| q1 | q2 | q3 |\n|---|--:|---|\n| 0.5 | -1 | 2 |\n| 0.25 | 0.001 | -3 |",
    "numpy": "# q1 q2 q3\n5.0e-01 -1.0e+00 2.0e+00\n2.5e-01 1.0e-03 -3.0e+00\n",
    "pandas": ",0,1,2\n0,0.5,-1.0,2.0\n1,0.25,0.001,-3.0\n",
    "pandas with names": f",{HEAD}0,0.5,-1.0,2.0\n1,0.25,0.001,-3.0\n",
    "titles": f"Cell 4 pick\nExported,2024-03-01\nRate,100\nBy,me\n\n{HEAD}{BODY}",
    "title and no header": f"Cell 4 pick\n\n{BODY}",
    "comments": "# made by hand, 3 joints\n0.5,-1,2 # home\n#9,9,9\n0.25,1e-3,-3\n",
    "group names": f"Arm,,Wrist\n{HEAD}{BODY}",
    "row of units": f"t,{HEAD}s,rad,rad,[rad]\n0,0.5,-1,2\n1,0.25,1e-3,-3\n",
    "row of dashes": f"{HEAD}-,-,-\n{BODY}",
    "shuffled numbers": "J2,J0,time (s),J1\n2,0.5,0,-1\n-3,0.25,0.1,1e-3\n",
    "rates": "q1,q2,q3,qd1,qd2,qd3,a1,a2,a3\n0.5,-1,2,0,0,0,1,1,1\n0.25,1e-3,-3,0,0,0,1,1,1\n",
    "rostopic": "%time,field.position0,field.position1,field.position2,field.effort0\n"
    "1,0.5,-1,2,9\n2,0.25,1e-3,-3,9\n",
    "python": "[[0.5, -1, 2],\n [0.25, 1e-3, -3]]\n",
    "python on more lines": "path = [\n    (0.5, -1, 2),\n    (0.25, 1e-3, -3),\n]\n",
    "printed array": "[[ 0.5  -1.     2.  ]\n [ 0.25  0.001 -3.  ]]\n",
    "matlab": "[0.5 -1 2;\n0.25 1e-3 -3];\n",
    "labels": 'home,0.5,-1,2,\n"pick, then\nlift",0.25,1e-3,-3,5" high\n',
    "total": f"name,{HEAD}a,0.5,-1,2\nb,0.25,1e-3,-3\nTotal,0.75,-0.999,-1\nEnd of export\n",
    "joined files": f"{HEAD}0.5,-1,2\n{HEAD}0.25,1e-3,-3\n",
    "beside a pose": f"x,y,z,rx,ry,rz,{HEAD}1,1,1,0,0,0,0.5,-1,2\n1,1,1,0,0,0,0.25,1e-3,-3\n",
}


@pytest.mark.parametrize("known", [ARM, THREE, ANY], ids=["robot", "three limits", "nothing"])
@pytest.mark.parametrize("form", SAME_FOR_ALL)
def test_usual_forms(form, known):
    assert read_path(SAME_FOR_ALL[form], known, None).waypoints.tolist() == POINTS


@pytest.mark.parametrize(
    "header",
    [
        "Wrist 1,score,PAN_JOINT,Lift",
        "wrist_1_joint.pos,pan_joint.vel,pan_joint.pos,lift_joint.pos",
        "wrist_1_joint [rad],pan_joint [rad/s],pan_joint [rad],lift_joint [rad]",
        "left_wrist_1_joint,gripper,left_pan_joint,left_lift_joint",
    ],
)
def test_columns_are_matched_by_name(header):
    with pytest.warns(OlocqsWarning, match="columns ignored"):
        path = read_path(f"{header}\n2,7,0.5,-1\n-3,7,0.25,1e-3\n", ARM, None)
    assert (path.names, path.waypoints.tolist(), path.lines) == (ARM.names, POINTS, [2, 3])


def test_a_time_column_without_a_header():
    text = "0,0.5,-1,2\n0.1,0.25,1e-3,-3\n"
    with pytest.warns(OlocqsWarning, match="ignored, as a time.*column 1"):
        assert read_path(text, ARM, None).waypoints.tolist() == POINTS
    with pytest.warns(OlocqsWarning, match="column 1 rises evenly, but is planned as a joint"):
        assert read_path("0,1\n.1,3\n.2,2\n.3,0\n.4,1\n", ANY, None).waypoints.shape == (5, 2)


def test_the_fingers_in_a_limits_file_need_no_columns():
    known = KnownJoints(("j1", "j2", "j3", "finger_joint1"))
    for text in (BODY, f"j1,j2,j3\n{BODY}", f"q1,q2,q3\n{BODY}"):
        assert read_path(text, known, None).names == ("j1", "j2", "j3")


@pytest.mark.parametrize(
    "text",
    [
        "q1 (deg),q2 [mm]\n90,250\n",
        "q1_deg;q2_mm\n90;250\n",
        "q1 （°）,q2\n90,25 cm\n",
        "q1,q2\ndegrees,m\n90,0.25\n",
        "90°,0.25 m\n",
    ],
)
def test_units_in_the_file(text):
    path = read_path(text, ANY, None)
    assert_allclose(path.waypoints, [[math.pi / 2, 0.25]])
    assert (path.unit, path.prismatic.tolist()) == ("deg", [False, True])


def test_one_column_of_decimal_commas():
    assert read_path("q\n0,5\n1\n", KnownJoints(dof=1), None).waypoints.tolist() == [[0.5], [1]]
    assert read_path("Path\n0,5\n1,2\n", KnownJoints(dof=2), None).waypoints.shape == (2, 2)


@pytest.mark.parametrize(
    ("text", "known", "message"),
    [
        (HEAD, ARM, "no waypoints"),
        (HEAD + "0,,2\n1,1,1", ARM, r"line 2, column 2 \(lift_joint\): the cell is empty"),
        (HEAD + "n/a,n/a,n/a\n1,1,1", ARM, "line 2, column 1.*'n/a' is not a number"),
        (HEAD + "1,1,1\n#REF!,1,1", ARM, "line 3, column 1.*'#REF!'"),
        (HEAD + "1,1,1\n1,nan,1", ARM, "line 3, column 2.*not a finite number"),
        (HEAD + "1,1,1\n1,1_0,1", ARM, "line 3, column 2.*not a number"),
        (HEAD + "1,1,1\n1,1", ARM, "line 3, column 3.*empty"),
        (HEAD + "1,1,1\n2 2 2\n3,3,3", ARM, "line 3, column 1"),
        (HEAD + "0,5,1,5,2,5\n", ARM, "line 2: there are 6 values, but there are 3 headings"),
        ("a,b\n0,5,1,5\n", ANY, "line 2: there are 4 values, but there are 2 headings"),
        ("O.5,1,1\n" + BODY, ARM, "line 1, column 1: 'O.5' is not a number"),
        ("0.5,1\n" + BODY, ANY, "line 2: there are 3 values, but line 1 has 2"),
        ("1;2;3\n" + BODY, ARM, "line 1"),
        ('a,1,1,1\n"b,2,2,2\nc,3,3,3\nd",4,4,4', ARM, "line 2: a quotation mark is not closed"),
        ("1.234;0,5;0,25\n", ARM, "'1.234' has another mark than '0,5'"),
        ("1.234,5;0;0\n", ARM, "no thousands separator"),
        ("0,1,2\n0.5,1.5,2.5\n", ARM, "may be column numbers or a waypoint"),
        ("q\n0,5\n1,5\n", ANY, "0,5 may be one number or two"),
        ("5,1,1,1\n4,1,1,1\n", ARM, "4 columns of numbers for 3 joints"),
        ("pan,lift,wrst\n" + BODY, ARM, "no column is headed wrist_1_joint; the joints are"),
        ("b,c,d\n" + BODY, ARM, "the joints are pan_joint.* the headings are b, c, d"),
        ("pan,pan,lift,wrist_1\n1,1,1,1", ARM, "columns 1 and 2 both name pan_joint"),
        ("b,b,c\n" + BODY, ANY, "two columns are headed 'b'"),
        ("b,c,d,e\n1,1,1,1", THREE, "4 columns look like joints"),
        (HEAD + "counts,counts,counts\n" + BODY, ARM, "no heading names a joint"),
        ("pan (mm),lift,wrist_1\n" + BODY, ARM, "is in mm, but is an angle"),
        ("1 deg,1,1\n1 rad,1,1", ARM, "line 2, column 1: '1 rad' is in rad, but rows above"),
        ("x,y,z,rx,ry,rz\n1,1,1,0,0,0", ARM, "makers differ"),
        ("x,y,z,roll,pitch,yaw\n1,1,1,0,90,0", ARM, "look like degrees"),
        ("x,y,z,qx,qy,qz,qw\n1,1,1,0,0,0,1", ANY, "need a robot"),
        ("x,y,z,qx,qy,qz,qw\n1,1,1,0,0,0,2", ARM, "line 2: .*length 2"),
        pytest.param("1\n" * (2 * MAX_ROWS), ANY, "limit of 250,000", id="too long"),
        pytest.param("1" * 100_001, ANY, "limit of 100,000 characters", id="long line"),
        pytest.param("1," * 2000, ANY, "limit of 1,000 columns", id="too wide"),
    ],
)
def test_refusals(text, known, message):
    with pytest.raises(InputError, match=message):
        read_path(text, known, None)


def test_a_clean_table_gets_no_note():
    with warnings.catch_warnings(action="error"):
        assert read_path(HEAD + BODY, ARM, None).unit is None


def test_seeded_tables_come_back_exactly():
    random_numbers = np.random.default_rng(1)
    forms = itertools.product(",;\t| ", ".,", (False, True), (1, 2, 7), (1, 2, 30))
    for separator, mark, headed, dof, count in forms:
        if mark == "," and (separator == "," or (dof == 1 and not headed)):
            continue
        points = random_numbers.normal(size=(count, dof)) * 10.0 ** random_numbers.integers(-9, 3)
        rows = [[repr(value).replace(".", mark) for value in row] for row in points.tolist()]
        rows[:0] = [[f"q{joint + 1}" for joint in range(dof)]] * headed
        text = "\n".join(map(separator.join, rows))
        assert read_path(text, KnownJoints(dof=dof), None).waypoints.tolist() == points.tolist()


def test_damaged_tables_never_crash():
    chance, outcomes = random.Random(2), set()
    for _ in range(1500):
        text = list(chance.choice(list(SAME_FOR_ALL.values())))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(text))
            text[at : at + chance.randint(0, 6)] = chance.choice(',;\t\n"#%-. (1x|°²')
        try:
            path = read_path("".join(text), chance.choice([ARM, THREE, ANY]), None)
            outcomes.add(bool(np.isfinite(path.waypoints).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.fixture
def load(tmp_path):
    def call(text, **overrides):
        (tmp_path / "path.csv").write_text(text)
        settings = Overrides(robot=SLIDER, limits={"acceleration": 1}, **overrides)
        return load_scenario(tmp_path / "path.csv", settings)

    return call


def test_a_fault_in_another_file_is_not_blamed_on_the_table(load, tmp_path):
    (tmp_path / "limits.yaml").touch()
    with pytest.raises(InputError) as caught:
        load("0,0\n", limit_files=[tmp_path / "limits.yaml"])
    assert str(caught.value) == f"{tmp_path / 'limits.yaml'} is empty"


def test_degrees_leave_a_sliding_joint_alone(load):
    assert_allclose(load("lift,turn\n0.25,90\n", units="deg").waypoints, [[math.pi / 2, 0.25]])
    with pytest.raises(InputError, match=r"path.csv, line 4: .*\(turn\).*give --units deg"):
        load("lift,turn\n0,0\n\n0.25,90\n")


@pytest.mark.parametrize(
    "text",
    [
        "qw,qx,qy,qz,x,y,z\n1,0,0,0,0.5,0,0.1\n0.70710678,0,0,0.70710678,0,0.5,0.2\n",
        "x (mm),y (mm),z (mm),roll (deg),pitch,yaw\n500,0,100,0,0,0\n0,500,200,0,0,90\n",
        "turn,lift,x,y,z,roll,pitch,yaw\n0,0.1\n,,0,0.5,0.2,0,0,1.57079633\n",
    ],
)
def test_poses(load, text):
    start, pose = load(text).waypoints
    assert_allclose(start, [0, 0.1], atol=1e-6)
    assert_allclose([*pose.xyz, *pose.quat_xyzw], [0, 0.5, 0.2, 0, 0, 0.5**0.5, 0.5**0.5])


def test_roll_pitch_and_yaw_are_about_fixed_axes_in_that_order():
    (pose,) = read_path("x,y,z,roll,pitch,yaw\n0,0,0,90,0,90", ARM, "deg").waypoints
    assert_allclose(pose.quat_xyzw, [0.5, 0.5, 0.5, 0.5])  # x to y, y to z, z to x


JOINT_STATES = (
    "%time,field.header.seq,field.name0,field.name1,field.name2,"
    "field.position0,field.position1,field.position2,field.velocity0,field.velocity1\n"
    "10,1,lift_joint,pan_joint,wrist_1_joint,-1,0.5,2,0,0\n"
    "20,2,lift_joint,pan_joint,wrist_1_joint,1e-3,0.25,-3,0,0\n"
)


def test_a_joint_state_dump_is_matched_by_the_names_in_its_cells():
    assert_allclose(read_path(JOINT_STATES, ARM, None).waypoints, POINTS)
    assert read_path(JOINT_STATES, ANY, None).names == ("lift_joint", "pan_joint", "wrist_1_joint")


def test_another_publisher_s_messages_are_passed_over():
    for message in ("30,1,finger,,,0.01,,,0\n", "30,1,finger,0.01,0\n"):
        assert_allclose(read_path(JOINT_STATES + message, ARM, None).waypoints, POINTS)


def test_a_row_for_each_joint_is_refused():
    with pytest.raises(InputError, match="transpose"):
        read_path("pan_joint,0,1,2\nlift_joint,0,1,2\nwrist_1_joint,0,1,2\n", ARM, None)


@pytest.mark.parametrize(
    ("heading", "first", "second", "step"),
    [
        ("time", "3", "3.25", 0.25),
        ("Time (ms)", "0", "250", 0.25),
        ("t_us", "0", "250000", 0.25),
        ("timestamp", "1700000000000", "1700000000250", 0.25),
        ("stamp.sec,stamp.nanosec", "7,900000000", "8,150000000", 0.25),
        ("time,field.header.stamp", "5,1000000000", "9,1250000000", 0.25),
        ("time", "2024-03-01T10:00:59.9", "2024-03-01T10:01:00.15", 0.25),
        ("time", "2", "1", None),
        ("index", "0", "1", None),
        ("time", "soon", "later", None),
    ],
)
def test_a_table_s_own_times(heading, first, second, step):
    text = f"{heading},{HEAD}{first},0.5,-1,2\n{second},0.25,1e-3,-3\n"
    times = read_path(text, ARM, None).times
    assert times is None if step is None else times.tolist() == pytest.approx([0, step], abs=1e-6)

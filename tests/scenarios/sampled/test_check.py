"""Samples of motions whose peaks are known in closed form, however they are timed and rounded."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import olocqs
from olocqs import InputError, OlocqsWarning
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.checking import check_file
from olocqs.scenarios.load import load_scenario

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")

# A quintic over a distance of 1 in 1 s has these peaks.
PEAKS = {"velocity": 15 / 8, "acceleration": 10 / math.sqrt(3), "jerk": 60.0}
CORNER = [[0, 0], [1, 0], [1, 0.5]]
SLIDER = str(Path(__file__).parents[1] / "golden" / "slider.urdf")
TIMES = {
    "even": np.linspace(0, 2, 2001),
    "thirds": np.linspace(0, 2, 601),
    "jittered": np.linspace(0, 2, 501)
    + np.pad(np.random.default_rng(0).uniform(-1e-3, 1e-3, 499), 1),
    "since 1970": 1.7e9 + np.linspace(0, 2, 1001),
}


def quintic(times):
    u = np.clip(times, 0, 1)
    return u**3 * (10 - 15 * u + 6 * u * u)


def corner(times):
    return np.column_stack((quintic(times), 0.5 * quintic(times - 1)))


@pytest.fixture
def check(tmp_path):
    def call(times=TIMES["even"], motion=corner, style="%.17g", limits=None, **keys):
        rows = np.column_stack((times, motion(times - round(times[0]))))
        np.savetxt(tmp_path / "m.csv", rows, style, ",", header="time,q1,q2", comments="")
        scenario = {"waypoints": CORNER, "limits": PEAKS | (limits or {})} | keys
        (tmp_path / "s.json").write_text(json.dumps(scenario))
        return check_file(str(tmp_path / "s.json"), tmp_path / "m.csv", Overrides())[1]

    return call


@pytest.mark.parametrize("style", ["%.17g", "%.6f", "%.4f", ["%.3f", "%g", "%g"]], ids=str)
@pytest.mark.parametrize("times", TIMES)
def test_rounding_neither_makes_a_fault_nor_hides_one(check, times, style):
    assert check(TIMES[times], style=style).faults == []
    for name, share in {"velocity": 0.97, "acceleration": 0.85, "jerk": 0.4}.items():
        share = 0.95 if style == "%.17g" and times != "since 1970" else share
        (fault, *_) = check(TIMES[times], style=style, limits={name: share * PEAKS[name]}).faults
        assert fault.startswith(f"joint 1 {name} reaches")


def test_the_use_of_limits_and_the_note_on_rounding(check):
    verdict = check()
    assert verdict.duration == 2
    for name in PEAKS:
        assert verdict.use[name] == pytest.approx([1, 0.5], rel=0.01)
    with pytest.warns(OlocqsWarning, match="jerk reaches 3000 .* rounding .* can explain"):
        check(style="%.6f")


def test_a_motion_starts_and_ends_in_the_scenario_s_states(check):
    steady = {"motion": lambda t: np.outer(t, [0.5, 0]), "waypoints": CORNER[:2]}
    assert "acceleration reaches 500 at" in check(**steady).faults[0]
    assert check(**steady, start_velocity=[0.5, 0], end_velocity=[0.5, 0]).faults == []
    assert "joint 2 ends 0.25 from waypoint row 2" in check(TIMES["even"][:1501]).faults
    assert check(TIMES["even"][1:], waypoints=CORNER).faults == []


def cutting(times):
    """Both joints are 0.1035 of their way from the corner at 0.75 s, so it is cut by about 0.11."""
    return np.column_stack((quintic(times), 0.5 * quintic(times - 0.5)))


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"waypoints": [[0, 0], [0.3, 0], [1, 0], [1, 0.5]]}, None),
        ({"waypoints": [[0, 0], [1, 0], [0.3, 0], [1, 0.5]]}, "miss waypoint row 2 by 0.7"),
        ({"waypoints": [[0, 0], [1.001, 0], [1, 0.5]]}, "miss waypoint row 1 by 0.001"),
        ({"motion": cutting, "tolerance": 0.075}, None),
        ({"motion": cutting, "tolerance": 0.06}, "miss waypoint row 1"),
        ({"motion": cutting, "tube": 0.1}, None),
        ({"motion": cutting, "tube": 0.09}, "miss waypoint row 1"),
        ({"motion": cutting, "deviation": 0.1}, None),
        ({"waypoints": CORNER[::2], "tube": 0.45}, None),
        ({"waypoints": CORNER[::2], "tube": 0.44}, "leaves the straight segment"),
        ({"waypoints": [[0, 0], [1, 0.5]], "overshoot": 0}, None),
        ({"limits": {"position": [[0, 1], [0, 0.5]]}}, None),
        ({"min_duration": [0.9, 1]}, None),
        ({"min_duration": [1.5, 0.1]}, "not due until 1.5 s"),
        ({"min_duration": 2.1}, "takes 2 s"),
    ],
)
def test_the_path(check, keys, fault):
    faults = check(**keys).faults
    assert fault in faults[0] if fault else faults == []


def test_overshoot_and_range(check):
    back = {"motion": lambda t: np.outer(quintic(t) - 0.25 * quintic(t - 1), [1, 0])}
    back["waypoints"] = [[0, 0], [0.75, 0]]
    assert check(**back, overshoot=0.251).faults == []
    assert "overshoots" in check(**back, overshoot=0.249).faults[0]
    assert "position reaches 1" in check(**back, limits={"position": [[0, 0.9], None]}).faults[0]


def test_poses_torque_and_tool_speed(check):
    robot = olocqs.load_robot(SLIDER, limits={"acceleration": 10})
    turned = robot.forward([1, 0])
    pose = {"xyz": turned.xyz.tolist(), "quat_xyzw": turned.quat_xyzw.tolist()}
    turning = math.hypot(*turned.xyz[:2]) * PEAKS["velocity"]
    lifting = 0.25 * PEAKS["velocity"]

    def run(**keys):
        keys = {"robot": SLIDER, "waypoints": [[0, 0], pose, [1, 0.25]]} | keys
        return check(TIMES["thirds"], lambda t: corner(t) * [1, 0.5], **keys)

    assert run(tool_speed=[turning, lifting]).faults == []
    assert "tool speed reaches" in run(tool_speed=0.99 * turning).faults[0]
    assert "before waypoint row 2" in run(tool_speed=[turning, 0.98 * lifting]).faults[0]
    needed = run().use["torque"] * robot.limits.torque
    assert run(limits={"torque": needed.tolist()}).faults == []
    assert len(run(limits={"torque": (0.98 * needed).tolist()}).faults) == 2


@pytest.mark.parametrize(("name", "rate"), [("m.csv", 1000), ("m.yaml", 300), ("m.tsv", 30)])
def test_our_own_samples_agree_with_the_exact_check(tmp_path, name, rate):

    scenario = load_scenario("puma560")
    motion = olocqs.plan(scenario.waypoints, scenario.arm, **scenario.options)
    motion.save(tmp_path / "m.json")
    motion.save(tmp_path / name, rate)
    exact, sampled = (
        check_file("puma560", tmp_path / one, Overrides())[1] for one in ("m.json", name)
    )
    assert sampled.faults == []
    for quantity in ("velocity", "acceleration", "torque") if rate == 1000 else ():
        assert sampled.use[quantity] == pytest.approx(exact.use[quantity], abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("q1,q2\n0,0\n1,1\n", "no times"),
        ("t,q1,q2\n0,0,0\n0,1,0\n1,1,1\n", "line 3: the joints move"),
    ],
)
def test_samples_need_times(check, tmp_path, text, message):
    check()
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=rf"m\.csv: .*{message}"):
        check_file(str(tmp_path / "s.json"), tmp_path / "m.csv", Overrides())


def test_columns_go_to_samples_that_need_them(check, tmp_path):
    check()
    times = TIMES["thirds"]
    np.save(tmp_path / "m.npy", np.column_stack((times, corner(times), corner(times) * 9)))
    _, verdict = check_file(str(tmp_path / "s.json"), tmp_path / "m.npy", Overrides(columns="2-3"))
    assert (verdict.faults, verdict.duration) == ([], 2)

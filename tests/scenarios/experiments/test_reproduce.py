"""`olocqs reproduce`, and the tables behind it."""

import numpy as np
import pytest
from matplotlib.image import imread
from scipy.interpolate import PPoly

import olocqs
from olocqs.planners.olocqs1988.climb import Settings
from olocqs.planners.olocqs1988.printed import as_printed
from olocqs.scenarios.experiments import table3, table5
from olocqs.scenarios.load import load_scenario
from olocqs.trajectory.problem import make_problem


@pytest.fixture(scope="module")
def puma():
    scenario = load_scenario("puma560")
    return make_problem(scenario.waypoints, scenario.limits)


def test_the_icu_cuts_joint_5_to_nine_candidates_and_leaves_the_others():
    needs = [[3, 2, 2], [3, 2, 2], [3, 2, 1], [3, 2, 2], [3, 2, 7, 7, 1], [3, 2, 2]]
    assert table5.pruned(needs, 0.737) == [*needs[:4], [3, 2, 4], needs[5]]


@pytest.mark.parametrize(
    ("budget", "joint_5"),
    [(1.55, [3, 2, 7, 7, 1]), (1.0, [3, 2, 7]), (0.39, [3, 2]), (0.08, [1]), (0.07, [])],
)
def test_the_icu_drops_phases_and_candidates_down_to_one_spline(budget, joint_5):
    assert table5.pruned(table5.PAPER_NEEDS, budget)[4] == joint_5


def test_the_claimed_time_is_below_what_single_joints_need(puma):
    bounds = table3.joint_bounds(puma)
    assert bounds[2] == pytest.approx(2.883 + 3.433 + 2.433 + 1.633, abs=2e-2)
    for joint, bound in enumerate(bounds):
        path = puma.waypoints[:, joint]
        turns = np.r_[True, np.diff(np.sign(np.diff(path))) != 0, True]
        rates = {name: getattr(puma.limits, name)[joint] for name in ("velocity", "acceleration")}
        legs = np.c_[path[turns][:-1], path[turns][1:]]
        moves = [olocqs.plan(leg[:, None], olocqs.Limits(**rates)).duration for leg in legs]
        assert bound == pytest.approx(sum(moves))


def test_the_printed_arithmetic_passes_the_points_and_is_measured_truly(puma):
    printed = as_printed(puma, Settings())
    for joint, cubics in enumerate(printed.cubics):
        lengths, coefficients = cubics[:, 0], (cubics[:, :0:-1] / [6, 2, 1, 1]).T
        curve = PPoly(coefficients, np.r_[0, np.cumsum(lengths)])
        passed = curve(printed.arrivals[:, joint])
        np.testing.assert_allclose(passed, puma.waypoints[:, joint], atol=1e-6)
        within = np.linspace(0, lengths, 2001)
        for order, name in enumerate(("velocity", "acceleration", "jerk"), 1):
            peak = np.abs(np.polyval(curve.derivative(order).c, within)).max()
            use = peak / getattr(puma.limits, name)[joint]
            assert printed.use[order - 1, joint] == pytest.approx(use, rel=1e-4)


def test_the_command_gives_both_tables_and_eight_figures(cli, tmp_path):
    done = cli("reproduce", "--out", "new/folder", "--json")
    assert done.status == 0
    times, searches = done.json["table_3"], done.json["table_5"]
    totals = {name: sum(column) for name, column in times["segment_times"].items()}
    assert totals["paper_original"] == pytest.approx(34.117)
    assert totals["fastest"] < totals["repaired_minimum"] < totals["repaired_original"]
    assert totals["repaired_original"] < times["stop_at_each"]
    peaks = {name: np.max(list(use.values())) for name, use in times["limit_use"].items()}
    assert max(peaks["repaired"], peaks["fastest"]) < 1 + 1e-8 < peaks["printed"]
    assert searches["replayed"] == searches["paper_runs"]
    assert max(map(sum, searches["our_runs"])) == 9 < max(map(sum, searches["our_needs"]))
    figures = sorted((tmp_path / "new/folder").iterdir())
    assert [path.name[:8] for path in figures] == [f"figure{n:02}" for n in range(9, 17)]
    assert all(imread(path).std() > 0.05 for path in figures)


def test_the_text_says_what_is_wrong_with_the_claim(cli, monkeypatch):
    monkeypatch.setattr("olocqs.scenarios.experiments.paper_figures.write_figures", lambda *_: [])
    lines = [" ".join(line.split()) for line in cli("reproduce").out.splitlines()]
    assert any(line.startswith("5 3+2+7+7+1 = 20 3+2+4 = 9 3+2+4 = 9") for line in lines)
    assert any(line.startswith("total 34.117 8.479") for line in lines)
    assert any(line.startswith("joint 4 needs 11.25 s") for line in lines)


def test_a_file_in_place_of_the_folder_is_bad_input(cli, tmp_path):
    (tmp_path / "taken").write_text("mine")
    done = cli("reproduce", "--out", "taken")
    assert (done.status, (tmp_path / "taken").read_text()) == (2, "mine")
    assert "taken: cannot be used as a folder" in done.err

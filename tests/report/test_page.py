"""The report, as a user sees it in a browser."""

import json
from pathlib import Path

import numpy as np
import pytest
from support.improving import leave_all_to_improvement

import olocqs

ARM = Path(__file__).parents[2] / "examples" / "my_arm"
DRAWN = """(quantity) => byId("curves").data.filter((trace) => trace.meta === quantity)
    .map(({ x, y }) => [x, y])"""


def drawn(page, quantity):
    return [np.array(line) for line in page.evaluate(DRAWN, quantity)]


def cells(page, selector):
    return [row.split("\t") for row in page.locator(f"{selector} tbody tr").all_inner_texts()]


def move_slider(page, time):
    page.locator("#time").evaluate(
        "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')); }", time
    )


def test_a_replay_shows_the_headline_the_curves_and_the_moving_arm(report):
    page, result = report("replay", "puma560", "--workers", 0, "--out", "motion.json")
    motion, robot = olocqs.Trajectory.load("motion.json"), olocqs.load_robot("puma560")
    travel, stopping, _ = page.locator(".tile strong").all_inner_texts()
    assert (travel, stopping) == (f"{result['duration']:.3f} s", "24.915 s")
    shown = [float(text[:-1]) for text in page.locator("#use td:not(.left)").all_text_contents()]
    use = 100 * np.transpose(list(result["limit_use"].values()))
    np.testing.assert_allclose(shown, use.ravel(), atol=0.3)
    assert len(cells(page, "#segments")) == 7

    page.get_by_role("button", name="joint_2").click()
    for order, quantity in enumerate(("position", "velocity", "acceleration")):
        ((times, values),) = drawn(page, quantity)
        np.testing.assert_allclose(values, np.degrees(motion(times, order)[:, 1]), atol=1e-3)
    assert drawn(page, "waypoints")[0][1] == pytest.approx([15, 25, 30, -45, -55, -70, -10, 10])
    limits = "45 −225 95 −95 40 −40 60 −60 186.4 −186.4"
    assert set(page.locator("#curves .annotation-text").all_text_contents()) == {*limits.split()}

    pictures = set()
    for time in (0.0, 5.0, 11.0):
        move_slider(page, time)
        tip = json.loads("[{}]".format(page.inner_text("#arm-state").split("(")[1][:-3]))
        np.testing.assert_allclose(tip, robot.forward(motion(time)).xyz, atol=2e-3)
        pictures.add(page.locator("#arm").evaluate("(canvas) => canvas.toDataURL()"))
    assert len(pictures) == 3
    page.get_by_role("button", name="Play").click()
    page.locator("#clock", has_not_text="11.000").wait_for()


def test_a_slow_planner_shows_what_was_pruned(report):
    flags = ("--method", "olocqs1988", "--costs", "table4", "--workers", 0)
    page, result = report("replay", "puma560", *flags)
    row = next(row for row in result["segments"] if row["pruned"])
    page.get_by_label("Plan", exact=True).fill("2")
    page.keyboard.press("Enter")
    facts = page.inner_text("#plan-facts")
    assert f"pruned: {', '.join(row['pruned'])}" in facts
    assert f"t_exec {row['t_exec']:.3f} s" in facts
    assert "t_exec, pruned" in page.locator("#icu-chart .legendtext").all_text_contents()
    assert all(int(offered) > int(ran) for _, _, offered, ran, *_ in cells(page, "#plan-cuts"))


def test_each_improvement_shows_its_gain_and_where_it_ran(report, monkeypatch):
    leave_all_to_improvement(monkeypatch)
    Path("costs.yaml").write_text("timing 1: 0.001\n")
    page, result = report("replay", "puma560", "--workers", 0, "--costs", "costs.yaml")
    gains = [one["gain"] for one in result["improvements"]]
    assert result["stop_at_each"] - result["duration"] == pytest.approx(sum(gains), abs=1e-6)
    assert [row[-2:] for row in cells(page, "#improvements")] == [
        ["master", f"{gain:.3f} s"] for gain in gains
    ]
    page.locator("#improvements tbody tr").last.click()
    assert f"gained {gains[-1]:.3f} s" in page.inner_text("#plan-facts")


def test_a_logged_stream_is_drawn_beside_the_motion(report):
    times = np.linspace(0.2, 2.0, 37)
    rows, limits = (
        np.c_[0.3 - 0.3 * np.cos(3 * (times - 0.2))],
        olocqs.Limits(velocity=2, acceleration=9),
    )
    with olocqs.Generator(limits, [0], background=False, log="run.jsonl") as generator:
        generator.follow(times, rows)
    page, result = report("replay", "run.jsonl")
    ((drawn_times, values),) = drawn(page, "stream")
    np.testing.assert_allclose(np.interp(times, drawn_times, values), rows[:, 0], atol=1e-3)
    assert result["improvements"] == [] and page.locator("#improving").is_hidden()
    assert page.inner_text("#plan-facts").startswith("a fit to the stream")


def test_a_stream_gives_the_time_at_a_limit_and_claims_no_rest(report):
    """The stream's speed peaks at 1.2, which is over the limit for a short while."""
    times = np.linspace(0.2, 4.2, 81)
    rows = np.c_[0.5 + 0.5 * np.tanh(2.4 * (times - 2.2))]
    limits = olocqs.Limits(velocity=1, acceleration=50)
    with olocqs.Generator(
        limits, rows[0], cycle=0.001, background=False, log="run.jsonl"
    ) as generator:
        generator.follow(times[:50], rows[:50])
        for _ in range(1500):
            generator.step()
        generator.follow(times[50:], rows[50:])
    page, _ = report("replay", "run.jsonl", "--out", "motion.json")
    motion = olocqs.Trajectory.load("motion.json")
    share = np.mean(np.abs(motion(np.linspace(0, motion.duration, 5000), 1)) >= 0.97)
    shown = {row[1].strip(): float(row[3][:-1]) for row in cells(page, "#advice")}
    assert 0.02 < share < 0.5 and shown["velocity"] == pytest.approx(100 * share, abs=1.5)
    assert "rest" not in page.inner_text("#tiles") + page.inner_text("#plan-facts")


def test_the_tool_speed_and_the_tube_show_their_values_and_savings(report, cli, monkeypatch):
    monkeypatch.setattr("olocqs._report.binding._TRIAL_SECONDS", np.inf)
    Path("path.csv").write_text("0,-1,1\n0.5,-1,1\n0.5,-0.5,1\n")
    plan = ("plan", "path.csv", "--robot", ARM / "arm.urdf", "--acceleration", 2)
    page, result = report(*plan, "--tool-speed", 0.2, "--tube", 0.02)
    rows = {row[1].strip(): row for row in cells(page, "#advice")}
    for name, now, speed, tube in (
        ("tool speed", "0.2 m/s", 0.22, 0.02),
        ("tube", "0.02 rad", 0.2, 0.022),
    ):
        raised = cli(*plan, "--tool-speed", speed, "--tube", tube, "--json").json["duration"]
        assert rows[name][2] == now
        assert float(rows[name][4][:-2]) == pytest.approx(result["duration"] - raised, abs=2e-3)


def test_3000_waypoints_keep_a_lone_peak_and_zoom_in_to_the_exact_curve(report):
    rows = 0.01 * np.random.default_rng(0).standard_normal((3000, 2))
    rows[1700, 0] = 0.3
    np.savetxt("long.csv", rows, delimiter=",")
    flags = ("--velocity", 5, "--acceleration", 20, "--jerk", 400, "--out", "motion.json")
    page, result = report("plan", "long.csv", *flags)
    motion = olocqs.Trajectory.load("motion.json")
    page.get_by_role("button", name="joint_1").click()
    ((times, speeds),) = drawn(page, "velocity")
    assert len(times) < 3000
    assert np.abs(speeds).max() == pytest.approx(5 * result["limit_use"]["velocity"][0], rel=1e-6)
    assert page.locator("*").count() < 10_000

    page.get_by_label("First segment listed").fill("1700")
    page.keyboard.press("Enter")
    page.locator("#segments tbody tr").first.click()
    between = np.linspace(*motion.waypoint_times[1699:1701])
    line = np.interp(between, *drawn(page, "position")[0])
    np.testing.assert_allclose(line, motion(between)[:, 0], atol=1e-3)
    page.get_by_role("button", name="Zoom out").click()
    assert drawn(page, "position")[0][0, -1] == pytest.approx(motion.duration)


def test_names_stay_text_and_dragging_zooms_every_chart(report):
    names = ["</script><i id=x>", "<a href='b'>c</a>", "%{y} &amp; $data"]
    urdf = (ARM / "arm.urdf").read_text()
    for old, name in zip(("waist", "shoulder", "elbow"), names, strict=True):
        urdf = urdf.replace(
            f'"{old}"', '"{}"'.format(name.replace("&", "&amp;").replace("<", "&lt;"))
        )
    Path("arm.urdf").write_text(urdf)
    Path("<b>&.csv").write_text("0,-1,1\n1,-0.5,0\n0,-1,0\n")
    page, _ = report("plan", "<b>&.csv", "--robot", "arm.urdf", "--acceleration", 5)
    assert page.inner_text("h1") == "<b>&.csv"
    assert page.locator("#use td.left").all_inner_texts() == names
    assert page.locator("#binding-chart .ytick text").all_text_contents()[:3] == names
    assert page.locator("#x, a, b").count() == 0

    area = page.locator("#binding-chart .nsewdrag")
    ends = {"source_position": {"x": 300, "y": 20}, "target_position": {"x": 600, "y": 22}}
    area.drag_to(area, force=True, steps=5, **ends)
    page.locator("#whole:enabled").wait_for()
    since, until = page.evaluate("byId('curves').layout.xaxis.range")
    assert 0 < since < until < page.evaluate("data.duration")


def test_a_lone_point_and_two_arms_draw(report):
    Path("lone.csv").write_text("0.5\n")
    page, _ = report("replay", "lone.csv", "--velocity", 1, "--acceleration", 1, "--workers", 0)
    assert page.locator(".tile strong").first.inner_text() == "0.000 s"
    base = {"xyz": [1.4, 0, 0], "quat_xyzw": [0, 0, 1, 0]}
    scenario = {
        "units": "deg",
        "robot": "puma560",
        "method": "blend",
        "blend": {"partners": [{"robot": "puma560", "base": base, "share": 0.5}]},
        "waypoints": [
            [-15, -45, 180, 0, 45, -15] * 2,
            {"xyz": [0.65, 0.1, -0.1], "quat_xyzw": [0, 1, 0, 0]},
        ],
    }
    Path("pair.json").write_text(json.dumps(scenario))
    page, _ = report("plan", "pair.json")
    page.get_by_role("button", name="All joints").click()
    assert len(drawn(page, "torque")) == 12
    first, second = page.evaluate("tipsOf(jointsAt(0))")
    np.testing.assert_allclose(second, [1.4 - first[0], -first[1], first[2]], atol=1e-5)

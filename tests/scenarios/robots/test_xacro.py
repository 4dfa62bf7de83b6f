"""xacro files, with their arguments and packages, and with no ROS."""

import json
import math

import pytest
import yaml
from support.arms import load_with_notes

from olocqs import InputError
from olocqs.scenarios.load import load_scenario
from olocqs.scenarios.robots import xacro_files
from olocqs.scenarios.robots.packages import find_package

HEAD = '<robot name="$(arg name)" xmlns:xacro="http://www.ros.org/wiki/xacro">'
ARM = f"""{HEAD}
  <xacro:arg name="long" default="false"/>
  <xacro:include filename="$(find parts)/boom.xacro"/>
  <xacro:include filename="absent.xacro" optional="true"/>
  <xacro:property name="given" value="${{xacro.load_yaml('$(find arm)/config/$(arg size).yaml')}}"/>
  <link name="base"/>
  <xacro:boom length="${{2 if xacro.arg('long') == 'true' else 1}}" speed="${{given.speed}}"/>
</robot>"""
BOOM = """<robot xmlns:xacro="http://www.ros.org/wiki/xacro"><!-- 90° -->
  <xacro:macro name="boom" params="length speed">
    <link name="boom"/>
    <joint name="lift" type="revolute"><parent link="base"/><child link="boom"/>
      <origin xyz="${length} 0 0"/><limit lower="${-pi}" upper="${pi}" velocity="${speed}"/>
    </joint>
  </xacro:macro>
</robot>"""
RATES = {"acceleration": 1}


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding, newline="\r\n")
    return path


@pytest.fixture
def arm(tmp_path):
    """Two packages in two repositories of one workspace, as saved on Windows."""
    first, second = tmp_path / "src/arm-main", tmp_path / "src/other/any_folder"
    write(first / "package.xml", "<package><name>arm</name></package>")
    write(second / "package.xml", "<package><!--<name>x</name>--><name>parts</name></package>")
    write(first / "config/small.yaml", "speed: !degrees 90", "utf-8-sig")
    write(second / "boom.xacro", BOOM, "utf-16")
    return write(first / "urdf/Arm.URDF.XACRO", "\n" + ARM, "utf-8-sig")


def test_it_loads_with_arguments_and_packages_and_changes_nothing_here(arm):
    given = {"size": "small", "long": True, "lnog": 1}
    robot, notes = load_with_notes(arm, RATES, xacro_args=given)
    assert robot.limits.velocity == pytest.approx([math.pi / 2])
    assert robot.forward([0]).xyz.tolist() == [2, 0, 0]
    assert "no use for the xacro argument lnog" in notes
    assert "!degrees" not in yaml.SafeLoader.yaml_constructors


@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
def test_a_scenario_gives_arguments_and_the_command_line_wins(arm, tmp_path):
    from olocqs._cli.scenario_input import _overrides

    keys = {"robot": str(arm), "xacro_args": {"size": "huge", "long": True}, "limits": RATES}
    scenario = write(tmp_path / "move.json", json.dumps(keys | {"waypoints": [[0], [1]]}))
    robot = load_scenario(scenario, _overrides(xacro_arg=["size:=small"])).robot
    assert robot.forward([0]).xyz[0] == 2
    with pytest.raises(InputError, match="NAME:=VALUE"):
        _overrides(xacro_arg=["size"])


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('<link name="$(arg size)"/>', "needs the argument size.*--xacro-arg"),
        ('<xacro:include filename="$(find nowhere)/a.xacro"/>', "package nowhere is not found"),
        ('<link name="${1 / 0}"/>', "division by zero"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "without end"),
        ('<xacro:macro name="m"/>', "expands to no <link>"),
    ],
)
def test_a_fault_is_told_plainly(tmp_path, capfd, body, message):
    with pytest.raises(InputError, match=message):
        load_with_notes(write(tmp_path / "arm.xacro", f"{HEAD}{body}</robot>"))
    assert capfd.readouterr() == ("", "")


def test_only_a_file_named_as_one_is_expanded(arm):
    renamed = arm.rename(arm.with_name("arm.urdf"))
    with pytest.raises(InputError, match=r"only in a file whose name ends in \.xacro"):
        load_with_notes(renamed)
    with pytest.raises(InputError, match="xacro arguments are given"):
        load_with_notes(renamed, xacro_args={"size": "small"})


def test_a_long_expansion_and_a_missing_extra_are_refused(tmp_path, monkeypatch):
    slow = '<link name="${python.sum(python.range(10**12))}"/>'
    path = write(tmp_path / "arm.xacro", f"{HEAD}{slow}</robot>")
    monkeypatch.setattr(xacro_files, "MAX_SECONDS", 0.5)
    with pytest.raises(InputError, match=r"over the limit of 0\.5 s"):
        load_with_notes(path)
    monkeypatch.setattr(xacro_files.importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"olocqs\[xacro\]"):
        load_with_notes(path)


def test_a_package_is_also_found_by_its_folder_or_in_the_environment(tmp_path, monkeypatch):
    file = write(tmp_path / "a/b/c/d/e/bare/urdf/arm.xacro", "")
    write(tmp_path / "far/away/package.xml", "<name>parts</name>")
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "far"))
    assert find_package("bare", file) == file.parents[1]
    assert find_package("parts", file) == tmp_path / "far/away"

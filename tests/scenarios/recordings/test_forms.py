"""Recordings as ROS, NumPy and recorders save them: the right numbers, or the cause."""

import io
import itertools
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.recordings import (
    ANY,
    ARM,
    EPOCH,
    FORMS,
    NAMES,
    PATH,
    ROWS,
    THREE,
    TIMES,
    UNTIMED,
    echo,
    fuzz,
    lines,
    read,
    saved,
    state,
    trajectory,
)

import olocqs
from olocqs import InputError
from olocqs.scenarios.arm import Overrides
from olocqs.scenarios.load import load_scenario

pytestmark = pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")

RECORDER = lines(
    ["timestamp", *(f"{kind}_q_{k}" for kind in ("target", "actual") for k in range(3))],
    *([t, 9, 9, 9, *row] for t, row in ROWS),
)


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", FORMS)
def test_each_form_gives_the_path_and_its_times(file, name):
    for known in (ARM, THREE, ANY):
        path = read(file(name, FORMS[name]), known)
        assert path.waypoints.tolist() == PATH
        assert path.times is None if name in UNTIMED else path.times.tolist() == TIMES


@pytest.mark.parametrize("name", [name for name in FORMS if ".np" not in name])
def test_however_it_is_saved(file, name):
    text = FORMS[name].decode()
    shouted = text.upper() if "WARNING" not in text and "NaN" not in text else text
    spaced = text.replace("\n", "\r\n\r\n").encode("utf-16")
    for content in (shouted, spaced, text.replace("\n", "\r").encode("utf-8-sig")):
        assert read(file(name.upper(), content)).waypoints.tolist() == PATH


@pytest.mark.parametrize(
    "columns", ["actual_q_*", "5-7", "5, 6,ACTUAL_Q_2", "actual_q_0,actual_q_[12]"]
)
def test_columns_settle_an_ambiguous_table(file, columns):
    for known in (ARM, THREE, ANY):
        with pytest.raises(InputError, match="--columns"):
            read(file("r.csv", RECORDER), known)
        path = read(file("r.csv", RECORDER), known, columns=columns)
        assert (path.waypoints.tolist(), path.times.tolist()) == (PATH, TIMES)


def test_chosen_columns_keep_their_order_unless_they_name_the_joints(file):
    backwards = [row[::-1] for row in PATH]
    assert read(file("r.csv", RECORDER), columns="7,6,5").waypoints.tolist() == backwards
    named = file("n.csv", lines(NAMES[::-1], *backwards))
    assert read(named, columns="1-3").waypoints.tolist() == PATH


def test_a_table_s_export_details_do_not_make_it_a_message(file):
    for top in ("Name: pick\nPoints: 4\n", "# joint_names: [a, b, c]\n# positions: [rad]\n"):
        assert read(file("t.csv", top + lines(NAMES, *PATH))).waypoints.tolist() == PATH


def test_part_of_a_list(file):
    gripping = file("g.csv", "t,joints\n" + lines(*([t, f'"{[*row, 0.04]}"'] for t, row in ROWS)))
    assert read(gripping).waypoints.tolist() == PATH
    two = file("two.npz", saved(np.savez, qpos=np.hstack((np.ones((4, 3)), PATH)), action=PATH))
    assert read(two, columns="qpos:4-6").waypoints.tolist() == PATH
    named = saved(np.savez, q=np.fliplr(PATH), joint_names=np.array(NAMES[::-1], "S"))
    assert read(file("n.npz", named), columns="q").waypoints.tolist() == PATH


def test_joints_of_separate_publishers_are_held(file):
    messages = [state(0, NAMES[:2], [1, 2]), state(1, NAMES[2:], [3]), state(2, NAMES[:2], [4, 5])]
    assert read(file("s.yaml", echo(messages))).waypoints.tolist() == [[1, 2, 3], [4, 5, 3]]
    with pytest.raises(InputError, match="not clear which"):
        read(file("s.yaml", echo(messages)), ANY)
    with pytest.raises(InputError, match="both have waist, but only one has elbow"):
        read(file("s.yaml", echo([*messages, state(3, NAMES, [1, 2, 3])])))


def _header_only(shape):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return header.getvalue()


def _zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("q.npy", content)
    return packed.getvalue()


_ALIASES = "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(9))
REFUSED = {
    "points.yaml": (
        echo([trajectory() | {"points": [*trajectory()["points"], "..."]}]),
        "--full-length",
    ),
    "names.yaml": (echo([state(0, [*NAMES, "..."], [1, 2, 3, "..."])]), "--full-length"),
    "dots.csv": (FORMS["trajectory.csv"].rstrip() + b",...\n", "--full-length"),
    "dots.txt": ("[[0. 1. 2.]\n ...\n [1. 2. 3.]]", "line 2: '...'"),
    "dots_in_row.txt": ("0 1 ... 2\n1 2 ... 3\n", "line 1: '...'"),
    "dots_in_cell.csv": ("t,q\n0,[0. 1. ... 2.]\n", "'...'"),
    "cut.yaml": (FORMS["trajectory.yaml"][:-70], "point 4"),
    "cut.csv": (FORMS["states.csv"] + b"1,2,,waist,shoulder,elbow,0.1\n", "line 9: .*not a whole"),
    "short.yaml": (echo([state(0, NAMES, [1, 2])]), "2 positions for 3 names"),
    "split.csv": ('0,"[1","2","3]",open\n', "keep a list in one cell"),
    "twice.yaml": (echo([state(0, "aab", [1, 2, 3])]), "given twice"),
    "nan.yaml": (echo([state(0, NAMES, [1, 2, np.nan])]), r"elbow.*not a finite"),
    "ragged.csv": ('t,q\n0,"1,2,3"\n1,"[1,2]"\n', "line 3.*2 values, but line 2 has 3"),
    "lists.csv": ('a,b\n"1,2,3","4,5,6"\n', "several columns.*--columns"),
    "stamps.csv": (lines([EPOCH, 1, 2], [EPOCH + 1, 2, 3]), "holds time stamps"),
    "counted.npy": (saved(np.save, [[k, k % 2, 1.0] for k in range(6)]), "--columns 2-3"),
    "timed.csv": (lines(*([k * 0.9, k % 2] for k in range(9))), "rises like a time"),
    "poses.txt": (lines(*([1, 2, 3, 0, 0, np.sin(k), np.cos(k)] for k in range(3))), "like poses"),
    "flat.npy": (saved(np.save, PATH[0]), r"shape \(3,\)"),
    "wide.npy": (saved(np.save, np.ones((3, 50))), "transpose"),
    "objects.npy": (saved(np.save, np.array([{}, []], object)), "never unpickled"),
    "cut.npy": (FORMS["path.npy"][:-8], "not a whole NumPy file"),
    "long.npy": (_header_only((10**12, 3)), "limit of 250,000"),
    "bomb.npz": (_zipped(_header_only((250_000, 1000))), "limit of 64 MB"),
    "long.yaml": (b"name: [a]\nposition: [1]\n" + b"---\n" * 300_000, "limit of 250,000"),
    "aliases.yaml": (f"name: [a]\nposition: [1]\na0: &a0 [1]\n{_ALIASES}", "limit of 1,000,000"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(file, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        read(file(name, content), ANY)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("0-2", "from 1 to 7"),
        ("2-3", "2 columns .* for 3"),
        ("z*", "matches no"),
        ("2,2,3", "twice"),
    ],
)
def test_mistaken_columns(file, columns, message):
    with pytest.raises(InputError, match=message):
        read(file("r.csv", RECORDER), columns=columns)


@pytest.mark.parametrize("suffix", ["csv", "tsv", "yaml", "json"])
def test_what_we_write_we_read(tmp_path, suffix):
    line = np.array([[[1.0, 2.0, 3.0]], [PATH[0]]])
    motion = olocqs.Trajectory([0.0, 2.0], line, [0.0, 0.5, 1.0, 1.5, 2.0], ("=a", "b c", "j1"))
    motion.save(tmp_path / f"m.{suffix}", None if suffix == "json" else 2)
    path = read(tmp_path / f"m.{suffix}", ANY)
    assert path.names == motion.joint_names
    assert_allclose(path.times, motion.waypoint_times)
    assert_allclose(path.waypoints, motion(motion.waypoint_times))


def test_a_scenario_names_a_recording(file):
    recording = file("r.csv", RECORDER)
    text = "waypoints: r.csv\ncolumns: [5, 6, 7]\nlimits: {velocity: 1, acceleration: 2}"
    text += "\ntolerance: 0.1"
    scenario = load_scenario(file("s.yaml", text))
    assert (scenario.waypoints.tolist(), scenario.options["tolerance"]) == (PATH, 0.1)
    assert recording in scenario.files
    assert load_scenario(file("s.yaml", text), Overrides(columns="target*")).waypoints[0, 0] == 9
    with pytest.raises(InputError, match="columns is for a file of waypoints"):
        load_scenario("puma560", Overrides(columns="1-6"))


def test_damaged_files_raise_only_input_errors(tmp_path):
    assert {*itertools.islice(fuzz(tmp_path, 0), 600)} == {"read", "refused"}

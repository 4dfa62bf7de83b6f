"""Text, YAML and JSON: what is read, what is refused, and that nothing runs."""

import json
import math

import pytest
import yaml

from olocqs import InputError, OlocqsWarning
from olocqs.scenarios import documents
from olocqs.scenarios.documents import Tagged, parse_document, read_document
from olocqs.trajectory.files.text import MAX_FILE_BYTES, read_text


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "f").write_bytes(f"épaule,肘{end}1,2{end}".encode(encoding))
    assert read_text(tmp_path / "f") == "épaule,肘\n1,2\n"


def test_a_code_page_is_read_with_a_note(tmp_path):
    (tmp_path / "f").write_bytes("épaule (°)\n".encode("cp1252"))
    with pytest.warns(OlocqsWarning, match="Windows-1252"):
        assert read_text(tmp_path / "f") == "épaule (°)\n"


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \n", "is empty"),
        (b"PK\x03\x04rest", "save the sheet as CSV"),
        (bytes(range(256)), "not a text file"),
        (b"\xff\xfe1\x00,", "not valid UTF-16"),
    ],
)
def test_files_that_are_not_text(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "f")


def test_files_that_cannot_be_read(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, message in (("large", "limit of 64 MB"), ("none", "no such file"), ("", "directory")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


def test_yaml_scalars_mean_what_people_mean():
    text = "[1e-3, 1E3, 010, .5, -.inf, 1:30, '1', yes, False, ~, 2024-01-01, 0x10, !!str 2]"
    assert parse_document(text, "f.yaml") == [
        *(0.001, 1000.0, 10, 0.5, -math.inf, "1:30", "1"),
        *(True, False, None, "2024-01-01", "0x10", "2"),
    ]
    assert parse_document("1: a\non: b", "f.yaml") == {"1": "a", "on": "b"}
    assert parse_document("9" * 5000, "f.yaml") == parse_document("9" * 5000, "f.json") == math.inf


def test_anchors_and_merges_agree_with_pyyaml():
    text = (
        "a: &a {v: 1, w: [1, 2]}\nb: &b {v: 2, x: 3}\nc: {v: 4, <<: *a}\nd: {<<: [*b, *a]}\ne: *a"
    )
    assert parse_document(text, "f.yaml") == yaml.safe_load(text)


def test_tags_are_data(tmp_path):
    made = tmp_path / "made"
    document = parse_document(
        f"a: !degrees 90\nb: !!python/object/apply:os.mkdir [{made}]", "f.yml"
    )
    assert document == {
        "a": Tagged("!degrees", 90),
        "b": Tagged("!!python/object/apply:os.mkdir", [str(made)]),
    }
    assert not made.exists()


def test_json_with_comments_and_trailing_commas_keeps_its_strings():
    text = '// top\n{"a": "x//y,]/*", /* why */ "b": [1, 2,\n],}'
    assert parse_document(text, "f.json") == {"a": "x//y,]/*", "b": [1, 2]}
    brackets = {"a": "[" * 100 + '\\"'}
    assert parse_document(json.dumps(brackets), "f.json") == brackets


def test_a_code_fence_is_dropped(tmp_path):
    (tmp_path / "f.yaml").write_text("```yaml\na: 1\n```\n")
    assert read_document(tmp_path / "f.yaml") == {"a": 1}


ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [{f'*a{k},' * 9}]\n" for k in range(12)
)
CHAIN = "a0: &a0 [1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}]\n" for k in range(40))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("f.yaml", "a: 1\nb: 2\na: 3", "line 3: the key 'a' is given twice"),
        ("f.json", '{"x": {"a": 1, "a": 2}}', "the key 'a' is given twice"),
        ("f.yaml", "a: 1\n---\na: 2", "second document"),
        ("f.yaml", "# nothing", "empty"),
        ("f.yaml", "a:\n\tb: 1", "line 2.*tab"),
        ("f.yaml", "a: [1, 2\nb: 3", "from line 1"),
        ("f.yaml", "a: &a [*a]", "no finished anchor"),
        ("f.yaml", "[1]: 2", "plain text"),
        ("f.yaml", "a: \x07", "not valid YAML"),
        ("f.json", '{"a": 1\n "b": 2}', "line 2, column 2"),
        ("f.json", '{"a": "unclosed', "line 1"),
        pytest.param("f.yaml", "[" * 100_000, "32 levels", id="deep yaml"),
        pytest.param("f.json", "[" * 100_000, "32 levels", id="deep json"),
        pytest.param("f.json", "[]" * 1_000_001, "limit of 250,000", id="too many rows"),
        pytest.param("f.yaml", CHAIN, "32 levels", id="deep by aliases"),
        pytest.param("f.yaml", ALIASES, "aliases repeat over the limit", id="wide by aliases"),
    ],
)
def test_refusals_name_the_file_and_the_cause(name, text, message):
    with pytest.raises(InputError, match=f"^{name}.*{message}"):
        parse_document(text, name)


def test_a_long_list_is_refused_before_the_rest_is_parsed(monkeypatch):
    monkeypatch.setattr(documents, "MAX_ROWS", 3)
    assert parse_document("- 1\n" * 3, "f.yaml") == [1, 1, 1]
    with pytest.raises(InputError, match=r"line 4.*limit of 3 rows"):
        parse_document("- 1\n" * 9 + "}", "f.yaml")

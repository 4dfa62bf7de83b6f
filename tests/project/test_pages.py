"""The README and docs/: each snippet runs, each link works, and the API is all there."""

import inspect
import itertools
import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer
from matplotlib import pyplot

import olocqs
from olocqs._cli.main import _application

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
# A command with one of these takes minutes, or needs a cluster. It is parsed, but not run.
NOT_RUN = {"reproduce", "scale", "batch", "--address", "wall"}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def read(page):
    return page.read_text(encoding="utf-8")


def blocks(page, *languages):
    """Each block, after as many empty lines as make a traceback give the page's own line."""
    text = read(page)
    return [
        "\n" * text.count("\n", 0, found.start(2)) + found[2]
        for found in FENCE.finditer(text)
        if found[1] in languages
    ]


def commands(page):
    for block in blocks(page, "sh", "bash", ""):
        for line in block.replace("\\\n", " ").splitlines():
            if re.match(r" *(olocqs|make|python) ", line):
                words = shlex.split(line, comments=True)
                yield list(itertools.takewhile(lambda word: word not in ("|", ">", "&&"), words))


def pages_with(snippets):
    found = [page for page in PAGES if list(snippets(page))]
    return pytest.mark.parametrize("page", found, ids=lambda page: page.name)


@pages_with(lambda page: blocks(page, "python"))
@pytest.mark.filterwarnings("ignore::olocqs.OlocqsWarning")
def test_python_blocks_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.switch_backend("agg")
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)
    pyplot.close("all")


@pages_with(commands)
def test_commands_run_in_order(page, cli, tmp_path):
    shutil.copytree(ROOT / "examples" / "my_arm", tmp_path, dirs_exist_ok=True)
    for program, *words in commands(page):
        if program == "make":
            assert re.search(rf"^{words[0]}:", read(ROOT / "Makefile"), re.MULTILINE)
        elif program == "python":
            assert words[0].startswith("-") or (ROOT / words[0]).is_file()
        elif NOT_RUN.intersection(words):
            command = typer.main.get_command(_application()).commands[words[0]]
            command.make_context(words[0], words[1:])
        else:
            if words[0] == "replay" and not words[1].endswith(".jsonl"):
                words += ["--workers", "0"]  # Ray takes seconds to start, and has its own tests
            outcome = cli(*words)
            assert outcome.status == 0, f"olocqs {shlex.join(words)}\n{outcome.err}"


def test_scenarios_in_the_pages_replay(cli):
    found = [block for page in PAGES for block in blocks(page, "yaml") if "\nwaypoints:" in block]
    assert found
    for block in found:
        Path("scenario.yaml").write_text(block, encoding="utf-8")
        outcome = cli("replay", "scenario.yaml", "--workers", 0)
        assert outcome.status == 0, block.strip() + "\n" + outcome.err


def anchors(page):
    headings = re.findall(r"^#+ (.*)", FENCE.sub("", read(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", FENCE.sub("", read(page))):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page_and_its_loop_is_short():
    readme = PAGES[0]
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in read(readme)] == []
    assert len(blocks(readme, "python")[0].strip().splitlines()) < 20


def public_words(value):
    """The names of its arguments and, for a class, of its public members and their arguments."""
    if inspect.isclass(value) and issubclass(value, Exception):
        return
    if callable(value) and value is not olocqs.Robot:  # only load_robot makes one
        yield from set(inspect.signature(value).parameters) - {"self"}
    for name in set(dir(value)) - set(dir(tuple)) if inspect.isclass(value) else ():
        if not name.startswith("_"):
            yield name
            yield from public_words(getattr(value, name))


@pytest.mark.parametrize("name", olocqs.__all__)
def test_the_api_page_has_each_public_name_member_and_argument(name):
    code = re.findall(r"`([^`]+)`", FENCE.sub("", read(ROOT / "docs" / "api.md")))
    written = set(re.findall(r"\w+", " ".join(code)))
    assert {name, *public_words(getattr(olocqs, name))} - written == set()

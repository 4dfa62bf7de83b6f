"""One HTML file that holds the data, the scripts, the style and Plotly."""

import html
import json
from importlib import resources
from pathlib import PurePath
from string import Template

from plotly.offline import get_plotlyjs

from olocqs._cli.printing import plain_data
from olocqs._report.contents import contents
from olocqs._report.subject import Subject

_SCRIPTS = ("common", "summary", "arm", "scene", "binding", "curves", "timeline", "main")


def document(subject: Subject) -> str:
    """Users' text goes in only as escaped JSON and an escaped title, so it can open no tag."""
    data = json.dumps(plain_data(contents(subject)), separators=(",", ":"), allow_nan=False)
    return Template(_asset("page.html")).substitute(
        title=html.escape(PurePath(subject.name).name),
        style=_asset("page.css"),
        data=data.replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        scripts="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )


def _asset(name: str) -> str:
    return (resources.files("olocqs._report") / "page" / name).read_text(encoding="utf-8")

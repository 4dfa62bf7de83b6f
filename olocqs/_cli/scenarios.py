"""`olocqs scenarios`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from olocqs._cli.options import JsonOption
from olocqs._cli.printing import show, table


def command(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="A scenario to copy out.")] = None,
    destination: Annotated[
        Path, Argument(metavar="[DESTINATION]", help="A folder or a .yaml file.")
    ] = Path(),
    as_json: JsonOption = False,
) -> None:
    """List the bundled scenarios, or copy one out to edit."""
    from olocqs.scenarios.catalogue import bundled_scenarios, copy_out, description

    if name is not None:
        files = copy_out(name, destination)
        show({"files": files}, [f"Wrote {file}" for file in files], as_json)
        return
    listed = {name: description(path) for name, path in bundled_scenarios().items()}
    show(
        {"scenarios": [{"name": name, "description": text} for name, text in listed.items()]},
        [
            table(("name", "what it is"), listed.items(), left=2),
            "\nRun one with `olocqs replay NAME`; copy one here with `olocqs scenarios NAME`.",
        ],
        as_json,
    )

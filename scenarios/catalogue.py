"""The bundled scenarios: each is a YAML file in `bundled/` whose first line says what it is."""

import re
from pathlib import Path

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.atomic import write_atomically

_FOLDER = Path(__file__).with_name("bundled")


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def description(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


def locate(source: str) -> Path:
    """The user's file, or else the bundled scenario of that name."""
    path, bundled = Path(source), bundled_scenarios()
    if source in bundled and not path.is_file():
        return bundled[source]
    if re.fullmatch(r"[\w-]{0,80}", source) and not (source and path.exists()):
        raise InputError(
            f"{source!r} is neither a file nor a bundled scenario ({', '.join(bundled)})"
        )
    return path


def copy_out(name: str, destination: Path) -> list[Path]:
    """Copy a scenario, and any bundled file that it names, to a file or folder; replace nothing."""
    bundled = bundled_scenarios()
    if name not in bundled:
        raise InputError(f"there is no bundled scenario {name!r}; choose from {', '.join(bundled)}")
    source = bundled[name]
    target = destination / source.name if destination.is_dir() else destination
    if target.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{destination} is neither a folder nor the name of a .yaml file")
    text = source.read_text(encoding="utf-8")
    named = [path for path in _FOLDER.iterdir() if path.suffix != ".yaml" and path.name in text]
    copies = {target: source} | {target.with_name(path.name): path for path in named}
    for copy, original in copies.items():
        if copy.exists() and copy.read_bytes() != original.read_bytes():
            raise InputError(f"{copy} already exists; move it, or copy to another place")
    for copy, original in copies.items():
        write_atomically(copy, original.read_bytes())
    return list(copies)

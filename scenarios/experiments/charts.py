"""Making and saving image files, with no window and no global plotting state."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from olocqs.trajectory.errors import InputError
from olocqs.trajectory.files.atomic import check_writable, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COLOURS = {"fastest": "#0072b2", "olocqs1988": "#d55e00", "printed": "#7f7f7f"}


def new_figure(title: str, rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    """A figure and its `(rows, columns)` axes."""
    from matplotlib.figure import Figure

    size = (max(4.6 * columns, 8), 4.2 if rows == 1 else 2.1 * rows)
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title)
    grid = figure.subplots(rows, columns, squeeze=False, **sharing)
    for axes in grid.flat:
        axes.grid(alpha=0.25)
    return figure, grid


def save(figure: Figure, path: Path) -> Path:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110)
    write_atomically(path, image.getvalue())
    return path


def make_folder(folder: Path) -> None:
    """Create it if need be, and fail now rather than after the work if it cannot be written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be used as a folder: {error.strerror}") from None
    check_writable(folder / "figure.png")

"""What every command that draws a plot checks before it computes the figures."""

from importlib.util import find_spec
from pathlib import Path

_FORMATS = ".png", ".svg", ".pdf"


def check_plot_path(path: Path) -> None:
    """Raise `ValueError` unless a plot can be made and saved under this name."""
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"the plot's name must end in one of {', '.join(_FORMATS)}, not {path}")
    if not path.parent.is_dir():
        raise ValueError(f"the plot's folder does not exist: {path.parent}")
    if find_spec("matplotlib") is None:
        raise ValueError("a plot needs matplotlib: install linear-framing[plot]")

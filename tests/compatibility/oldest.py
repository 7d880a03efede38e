"""Prints the oldest versions that pyproject.toml allows, as constraints for `make oldest`."""

import re
import tomllib
from pathlib import Path


def oldest_versions():
    """Those of all that a user installs. The tools for development are always the newest."""
    declared = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    extras = declared["project"]["optional-dependencies"]
    requirements = [*declared["build-system"]["requires"], *declared["project"]["dependencies"]]
    for requirement in *requirements, *extras["plot"], *extras["cluster"]:
        match = re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)
        if not match:
            raise SystemExit(f"pyproject.toml declares no minimum version for {requirement}")
        yield f"{match[1]}=={match[2]}"


if __name__ == "__main__":
    print(*oldest_versions(), sep="\n")

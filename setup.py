"""Builds the C extension. Everything else about the package is in pyproject.toml.

FRAMING_KERNEL means here what it means at run time: `python` leaves the extension out, `auto` or
nothing goes on without it if it does not build, and any other setting requires it.
"""

import os
import sysconfig
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

SETTINGS = ("auto", "native", "python", "table", "clmul", "gfni")
SOURCES = Path("framing/_native/src")


class BuildExtension(build_ext):
    def build_extension(self, extension: Extension) -> None:
        if self.compiler.compiler_type != "msvc":
            # The portable loops count on the unrolling and vectorising of -O3.
            extension.extra_compile_args = ["-std=c11", "-O3", "-fvisibility=hidden"]
        super().build_extension(extension)


setting = os.environ.get("FRAMING_KERNEL", "").strip().lower() or "auto"
if setting not in SETTINGS:
    raise SystemExit(f"FRAMING_KERNEL must be one of {', '.join(SETTINGS)}, not {setting!r}")

lacks_stable_abi = sysconfig.get_config_var("Py_GIL_DISABLED")
if setting == "python" or (setting == "auto" and lacks_stable_abi):
    setup()
else:
    core = Extension(
        "framing._native._core",
        sources=sorted(path.as_posix() for path in SOURCES.rglob("*.c")),
        depends=sorted(path.as_posix() for path in SOURCES.rglob("*.h")),
        py_limited_api=True,
        optional=setting == "auto",
    )
    setup(
        ext_modules=[core],
        cmdclass={"build_ext": BuildExtension},
        options={"bdist_wheel": {"py_limited_api": "cp311"}},
    )

"""Builds a sketch as the Arduino IDE does, and runs it on simavr as one end of a `sim.Pair`."""

import shutil
import struct
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

from framing import Profile
from framing._export.arduino_library import write_library
from tests.export.build_cache import built
from tests.export.c_build import joined, new_folder, run
from tests.system_tools import require, unavailable

HERE = Path(__file__).parent
HARDWARE = Path("/usr/share/arduino/hardware")
SIMAVR = Path("/usr/include/simavr")
#: Debian's core uses DECIMAL_DIG, which its compiler defines only for C.
MEND_CORE = "-DDECIMAL_DIG=__DECIMAL_DIG__"
HERTZ = 16_000_000
STEP = 0.001
REPLY = struct.Struct("=10I")


class Model(NamedTuple):
    name: str
    mcu: str
    ram: int
    ram_end: int
    variant: str


UNO = Model("arduino:avr:uno", "atmega328p", 2048, 0x8FF, "standard")
MEGA = Model("arduino:avr:mega:cpu=atmega2560", "atmega2560", 8192, 0x21FF, "mega")


class Firmware(NamedTuple):
    file: Path
    model: Model
    flash: int
    static_ram: int

    def symbols(self):
        """The address and size of each."""
        rows = map(str.split, run("avr-nm", "-S", self.file).decode().splitlines())
        return {row[3]: (int(row[0], 16), int(row[1], 16)) for row in rows if len(row) == 4}


def core():
    if not (folder := HARDWARE / "arduino/avr").exists():
        unavailable("not installed: arduino-core-avr")
    return folder


def core_includes(model):
    folders = core() / "cores/arduino", core() / "variants" / model.variant
    return [f"-DF_CPU={HERTZ}", *(f"-I{folder}" for folder in folders)]


@cache
def installed(profile):
    """The library, in a sketchbook's `libraries`."""
    write_library(Profile.load(profile), folder := new_folder() / "Framing")
    return folder


def example(name, profile):
    return (installed(profile) / "examples" / name / f"{name}.ino").read_text()


def build(sketch, profile, model=UNO, flags="", *, with_ide=True):

    def make(folder):
        builder = _build_with_ide if with_ide else _build_directly
        shutil.copy(builder(sketch, profile, model, flags), folder / "firmware.elf")

    sources = installed(profile), core() / "cores"
    file = built(make, "avr-gcc", sources, (sketch, model, flags, with_ide)) / "firmware.elf"
    text, data, bss = map(int, run("avr-size", file).splitlines()[1].split()[:3])
    return Firmware(file, model, text + data, data + bss)


def _build_directly(sketch, profile, model, flags):
    """In a third of the IDE's time, from only as much of the core as `Serial` needs."""
    folder, source, parts = new_folder(), installed(profile) / "src", core() / "cores/arduino"
    (folder / "sketch.cpp").write_text(sketch)
    classes = [parts / f"{name}.cpp" for name in ("main", "HardwareSerial", "Print", "abi")]
    classes += [*source.glob("*.cpp"), folder / "sketch.cpp"]
    sources = joined(source.glob("*.c")), joined(classes, ".cpp"), parts / "HardwareSerial0.cpp"
    options = "-Os -w -std=gnu11 -std=gnu++11 -fno-exceptions -ffunction-sections -Wl,--gc-sections"
    compiler = ["avr-gcc", f"-mmcu={model.mcu}", *f"{options} {flags} {MEND_CORE}".split()]
    includes = f"-I{source}", *core_includes(model)
    run(*compiler, *includes, *sources, parts / "wiring.c", parts / "hooks.c", cwd=folder)
    return folder / "a.out"


def _build_with_ide(sketch, profile, model, flags):
    require("arduino-builder")
    folder, products = new_folder(), new_folder()
    (folder / "sketch.ino").write_text(sketch)
    settings = {"c": flags, "cpp": f"{flags} {MEND_CORE}"}
    done = subprocess.run(
        [
            *("arduino-builder", "-compile", "-warnings", "all", "-fqbn", model.name),
            *("-hardware", HARDWARE, "-hardware", "/usr/share/arduino-builder"),
            *("-tools", "/usr/bin", "-libraries", installed(profile).parent),
            *(f"-prefs=compiler.{kind}.extra_flags={more}" for kind, more in settings.items()),
            *("-build-path", products, folder / "sketch.ino"),
        ],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr + done.stdout
    assert str(installed(profile)) not in done.stderr, f"the library has warnings:\n{done.stderr}"
    return products / "sketch.ino.elf"


@cache
def simulator():
    if not SIMAVR.exists():
        unavailable("not installed: libsimavr-dev")
    source = HERE / "simulator.c"

    def make(folder):
        run("gcc", "-O2", "-Wall", f"-I{SIMAVR}", source, "-lsimavr", "-o", folder / "simulator")

    return built(make, "gcc", [source]) / "simulator"


class Board:
    """An engine for `sim.Pair`. `longest` has the cycles of the longest call of each `watch`."""

    def __init__(self, firmware, baudrate, *, seed=0, watch=()):
        symbols = firmware.symbols() if watch else {}
        arguments = [firmware.file, firmware.model.mcu, baudrate, seed]
        arguments += [symbols[name][0] for name in watch]
        self._process = subprocess.Popen(
            [simulator(), *map(str, arguments)], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._firmware, self._watch = firmware, watch
        self._input, self._reset = b"", False
        self.deadline = 0.0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.communicate()

    def reset(self):
        self._reset = True

    def receive(self, wire, now):
        self._input += wire

    def transmit(self, now):
        if now < self.deadline:
            return b""
        self.deadline = now + STEP
        request = struct.pack("=3Q", round(now * HERTZ), self._reset, len(self._input))
        self._process.stdin.write(request + self._input)
        self._process.stdin.flush()
        self._input, self._reset = b"", False
        reply = self._process.stdout.read(REPLY.size)
        assert reply, "the firmware crashed"
        size, lowest_stack, *longest = REPLY.unpack(reply)
        self.stack = self._firmware.model.ram_end - lowest_stack
        self.longest = dict(zip(self._watch, longest, strict=False))
        return self._process.stdout.read(size)

"""A log saved as text lists just as its bytes do."""

import io
import subprocess
import tracemalloc

import pytest

from framing._capture.playback import play
from framing._capture.text.log import TextLog
from tests.capture.recordings import converse
from tests.streams.harness import payload
from tests.system_tools import require

# The zeros make a dump write a *.
LOG = converse(payload=payload(300) + bytes(200)).log + b"ab"


def listed(content):
    return list(play(io.BytesIO(content)))


def decoded(content, chunk=1 << 15):
    log = TextLog(content[: 1 << 15])
    chunks = (content[at : at + chunk] for at in range(0, len(content), chunk))
    result = b"".join(log.decode(chunks))
    log.check()
    return result


def rows(template, separator=" ", byte="{:02X}", width=16):
    lines = (separator.join(map(byte.format, LOG[at:][:width])) for at in range(0, len(LOG), width))
    return "".join(template.format(line) + "\n" for line in lines)


def table(header, row):
    return header + "\n" + "".join(row.format(i / 1e4, byte) + "\n" for i, byte in enumerate(LOG))


TEXTS = {
    "one line": LOG.hex(" "),
    "unbroken": LOG.hex(),
    "colons": rows("{}", ":", "{:02x}"),
    "title": "=~=~ log of COM3, 25 °C =~=~\n\n" + rows("{}") + "# the end\n",
    "C array": "uint8_t log[] = {\n" + rows("  {},", ", ", "0x{:02x}") + "};\n",
    "escapes": rows('"{}"', "", "\\x{:02x}"),
    "stamped": rows("[2026-01-05 12:00:01.250] RX: {}"),
    "no zeros": rows("12:00:01.250 -> {}", byte="{:X}"),
    "coloured": rows("\x1b[32m{}\x1b[0m"),
    "labelled": rows("uart-1: {}", width=1),
    "data column": table("name,type,start_time,duration,data", '"UART","data",{},8e-05,0x{:02X}'),
    "value column": table("Time [s],Value,Parity Error,Framing Error", "{},0x{:02X},,Error"),
    "semicolons": "Bench 3\n\n" + table("Time;Data", "{};{:02X}").replace(".", ",") + ";\n",
    "decimal": table("Time\tValue", "{}\t{}"),
    "binary": table("Time, Value", "{}, 0b{:08b}"),
    "RX column": table("Time[ns],0:UART: RX/TX", "{},{:02X}"),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_each_form_gives_the_bytes_back_however_it_was_saved(text):
    assert listed(text.encode()) == listed(LOG)
    for encoding, end in ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r"):
        assert decoded(text.replace("\n", end).encode(encoding), chunk=37) == LOG


@pytest.mark.parametrize(
    "command",
    ["xxd", "xxd -g1", "xxd -p", "hexdump -C", "od -t x1", "od -Ad -t x1z", "od -Ax -tx1"],
)
def test_the_output_of_dump_programs_is_read(command):
    require(command.split()[0])
    assert decoded(subprocess.check_output(command.split(), input=LOG)) == LOG


@pytest.mark.parametrize("space", ["\N{NO-BREAK SPACE}", "\N{THIN SPACE}", "\t"])
def test_a_dump_may_have_any_kind_of_space(space):
    text = "".join(f"{at:08x} {LOG[at : at + 16].hex(' ')}\n" for at in range(0, len(LOG), 16))
    assert decoded(text.replace(" ", space).encode()) == LOG


@pytest.mark.parametrize(
    ("header", "row"),
    [("name,data", "a,0x{:02x}\nb,0x{:02x}"), ("RX,TX", "{},{}"), ("", "RX: {:x}\nTX: {:x}")],
)
def test_two_wires_are_read_one_after_the_other(header, row):
    text = "\n".join([header, *map(row.format, LOG, LOG[::-1])])
    assert decoded(text.encode()) == LOG + LOG[::-1]


@pytest.mark.parametrize("separator", ["", " "])
def test_one_endless_line_is_read_in_flat_memory(separator):
    chunk = (payload(8000).hex(" ") + " ").replace(" ", separator).encode()
    log = TextLog(chunk)
    tracemalloc.start()
    size = sum(map(len, log.decode([chunk] * (20 if separator else 400))))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert size == 8000 * (20 if separator else 400) and peak < 3_000_000


@pytest.mark.parametrize("separator", ["", " ", ":"])
def test_a_line_that_is_read_in_pieces_keeps_its_wire_and_its_comment(separator):
    long = payload(70_000).hex(" ").replace(" ", separator)
    text = f"RX:{long}\nTX:{long} # {long}\n# {long}\nRX: 01\nTX: 02"
    assert decoded(text.encode()) == payload(70_000) + b"\1" + payload(70_000) + b"\2"


def test_a_row_over_the_limit_is_one_line_that_cannot_be_read():
    with pytest.raises(ValueError, match=r"^1 line .* line 9,002: .* limit of 65,536"):
        decoded(b"time,data\n" + b"1,0x4c\n" * 9000 + b"1,0x4c," * 50_000)


def test_only_the_long_runs_of_a_dump_count_towards_their_limit(monkeypatch):
    def dump(step):
        return "*\n".join(f"{run * step:08x} 4c 66\n" for run in range(10)).encode()

    monkeypatch.setattr("framing._capture.text.hex_lines.MAX_REPEATED_BYTES", 20_000)
    assert decoded(dump(0x1000)) == b"Lf" * (9 * 0x800 + 1)
    with pytest.raises(ValueError, match=r"line 7: .* over the limit"):
        decoded(dump(0x2000))


def test_frames_that_carry_hex_or_follow_a_long_text_are_still_binary():
    for log in converse(payload=TEXTS["decimal"].encode()).log, b"booting\n" * 5000 + LOG:
        assert TextLog(log[: 1 << 15]).form is None and len(listed(log)) > 5


def test_a_line_that_cannot_be_read_is_named_after_the_listing():
    lines, entries = rows("{}").splitlines(), []
    lines.insert(9, "port reopened")
    with pytest.raises(ValueError, match=r"1 line .* line 10: 'port' is not hex"):
        for entry in play(io.BytesIO("\n".join(lines).encode())):
            entries.append(entry)
    assert entries == listed(LOG)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Time,Value\n0.1,L\n0.2,f\n0.3,'0'\n0.4,1\n", "line 2: 'L' .* as hex"),
        ("Time,Value\n0.1,11\n0.2,13\n", "'11' is not plainly a byte"),
        ("Time,Value\n0.1,255\n0.2,256\n", "more than a byte"),
        ("Time [s],Channel 0\n0.1,1\n0.2,0\n", "column named data"),
        ("0000000 664c 0a00 110d\n", "hexdump -C"),
        ("0000 4c 66\n*\nfffffffffffe 4c 66\n0002 4c 66 00 00\n", "limit of 16 MiB"),
        ("0000 4c 66\n*\n0003 4c 66\n", "does not fit"),
        ("0000 4c  66  00  0a\n", "one space between"),
        ("00 01 02 03\n", "check the baud rate"),
    ],
    ids=[
        "ASCII",
        "either base",
        "too large",
        "levels",
        "words",
        "huge *",
        "odd *",
        "gaps",
        "no frames",
    ],
)
def test_text_that_holds_no_log_is_refused_with_the_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        listed(text.encode())


def test_a_header_with_a_stray_quote_is_refused_as_text():
    with pytest.raises(ValueError, match="text"):
        listed(b'"Time,Value\n0.1,0x4C\n0.2,0x66\n0.3,0x00\nend\n')

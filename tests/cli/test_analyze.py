import json
import re

import pytest

from framing import Profile, analysis, codes
from framing._cli import main

MODBUS = "--crc", "CRC-16/MODBUS", "--data-bytes", "6"


def analyze(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["analyze", *map(str, arguments)])
    return stopped.value.code, *capsys.readouterr()


def test_table_of_a_crc_is_exact_under_bit_errors(capsys):
    status, output, errors = analyze(capsys, *MODBUS, "--bit-errors", "0.01")
    assert (status, errors) == (0, "")
    assert re.search(r"Minimum distance +4 bits; 2 bytes", output)
    wrong = analysis.undetected_probability(codes.from_crc("modbus", data_bytes=6), 0.01)
    assert re.search(rf"0\.01 +{0.99**64:.3g} +0 +\S+ +{wrong:.3g} +{wrong:.3g}", output)


def test_json_says_how_far_each_figure_can_be_trusted(capsys):
    status, output, _ = analyze(capsys, "noisy", "--json", "--bit-errors", "0", "--bursts", "0.02")
    figures = json.loads(output)
    assert (status, figures["name"], figures["corrects"]) == (0, "noisy", "any 16 bytes")
    assert figures["minimum_distance"] == {"value": 33, "accuracy": "lower bound"}
    assert figures["good"] is None
    quiet, noisy = figures["outcomes"]
    assert quiet["clean"] == {"value": 1, "accuracy": "exact", "at_most": 1}
    assert (noisy["noise"], noisy["rate"]) == ("burst_rate", 0.02)
    assert noisy["wrongly_accepted"]["accuracy"] == "estimate"
    assert noisy["wrongly_accepted"]["value"] < noisy["wrongly_accepted"]["at_most"]


def test_noisy_is_exact_under_byte_errors(capsys):
    figures = json.loads(analyze(capsys, "noisy", "--json", "--byte-errors", "0.02")[1])["bytes"]
    assert figures["minimum_distance"] == {"value": 33, "accuracy": "exact"}
    assert (figures["good"], figures["proper"]) == (True, True)
    [row] = figures["outcomes"]
    wrong = analysis.undetected_probability(Profile.load("noisy").code, 0.02, symbol_bits=8)
    assert row["wrongly_accepted"] == {"value": wrong, "accuracy": "exact", "at_most": wrong}


def test_a_code_of_part_bytes_has_no_figures_in_bytes_and_the_terms_are_explained(capsys):
    status, output, _ = analyze(capsys, "--crc", "CRC-5/USB", "--data-bytes", "2")
    assert status == 0 and "byte error" not in output.lower()
    assert "Good: pure garbage" in output and "Proper: a higher error rate" in output


def test_correcting_with_a_crc_shows_the_margin_that_is_left(capsys):
    figures = json.loads(analyze(capsys, *MODBUS, "--correct", "bits:1", "--json")[1])
    assert 2 ** figures["margin"] == pytest.approx(65536 / 65)


def test_profile_file_is_drawn_and_its_name_stays_text(capsys, tmp_path):
    name = r"[red]$\x$"
    code = codes.from_polynomial(0x11021, 160, correct=codes.bit_errors(1))
    Profile(code, name=name, margin=0).save(tmp_path / "own.json")
    status, output, _ = analyze(capsys, tmp_path / "own.json", "--plot", tmp_path / "plot.svg")
    assert status == 0 and name in output
    drawing = (tmp_path / "plot.svg").read_text(encoding="utf-8")
    assert all(label in drawing for label in (name, "Bursts per byte", "wrongly accepted"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "name a PROFILE"),
        (["--crc", "CRC-32"], "--data-bytes"),
        (["serial", *MODBUS], "do not go with"),
        (["--crc", "CRC-16/MODBSU", "--data-bytes", "6"], "try CRC-16/MODBUS"),
        (["--crc", "CRC-32", "--data-bytes", "99999999"], "data_bytes must be from 1 to"),
        ([*MODBUS, "--correct", "bits:2"], "collide"),
        ([*MODBUS, "--correct", "bits"], "--correct"),
        (["--crc", "CRC-5/USB", "--data-bytes", "2", "--byte-errors", "0.1"], "whole bytes"),
        (["serial", "--bursts", "nan"], "--bursts"),
        (["serial", "--bit-errors", "often"], "--bit-errors"),
        (["serial", "--plot", "plot.txt"], ".png"),
        (["serial", "--plot", "no/such/folder/plot.png"], "folder"),
        (["auto"], "needs a fixed profile"),
        (["no-such-profile"], "no-such-profile"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(capsys, arguments, cause):
    status, output, errors = analyze(capsys, *arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert cause in errors

import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "repair_modbus.py"


def test_repairing_modbus_frames_saves_most_and_says_what_it_costs(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    rows = {
        line[:30].strip(): [float(figure.replace(",", "")) for figure in line[30:].split()]
        for line in capsys.readouterr().out.splitlines()[2:]
    }
    checking, repairing = rows["Frames lost"]
    assert 0 < repairing < checking / 5
    assert rows["Margin, bits"] == [16, 10]
    assert rows["Flipped bits always noticed"] == [3, 2]
    checking, repairing = rows["A frame is wrong, one time in"]
    assert checking > 100 * repairing

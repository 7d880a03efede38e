import hashlib
import re

import pytest

from framing._cli import main
from tests.streams.harness import payload


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    return stopped.value.code, *capsys.readouterr()


def figures(output, label):
    return [int(word.replace(",", "")) for word in re.search(f"{label}(.*)", output)[1].split()]


def test_the_demo_needs_no_arguments_and_only_the_bare_copy_is_damaged(capsys):
    status, output, errors = run(capsys, "demo")
    unprotected, protected = figures(output, "Wrong bytes")
    assert (status, errors, protected) == (0, "", 0)
    assert unprotected > 0
    assert figures(output, "Frames corrected") > [0] and figures(output, "Frames resent") > [0]


@pytest.mark.parametrize("size", [0, 30_000])
def test_the_demo_shows_the_sum_of_the_users_file_twice(size, tmp_path, capsys):
    (file := tmp_path / "[red]name").write_bytes(data := payload(size))
    status, output, _ = run(capsys, "demo", str(file))
    assert status == 0
    assert output.count(hashlib.sha256(data).hexdigest()) == 2
    assert "[red]name" in output


def test_a_missing_file_is_one_line_and_exits_2(tmp_path, capsys):
    absent = tmp_path / "absent"
    expected = f"framing: {absent}: No such file or directory\n"
    assert run(capsys, "demo", str(absent)) == (2, "", expected)


def test_the_version_is_shown(capsys):
    status, output, _ = run(capsys, "--version")
    assert status == 0 and re.match(r"framing \d+\.\d+", output)

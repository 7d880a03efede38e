import hashlib
import re

import pytest

from tests.streams.harness import payload


def figures(output, label):
    return [int(word.replace(",", "")) for word in re.search(f"{label}(.*)", output)[1].split()]


def test_the_demo_needs_no_arguments_and_only_the_bare_copy_is_damaged(run_command):
    output, errors = run_command("demo")
    assert re.search("bare +serial +auto", output)
    bare, *links = figures(output, "Wrong bytes")
    assert (errors, links) == ("", [0, 0])
    assert bare > 0
    assert min(figures(output, "Frames corrected")) > 0
    bare, serial, auto = figures(output, "Bytes on the line")
    assert bare < auto < serial


@pytest.mark.parametrize("size", [0, 30_000])
def test_the_demo_shows_the_sum_of_the_users_file_and_of_both_links(size, tmp_path, run_command):
    (file := tmp_path / "[red]name").write_bytes(data := payload(size))
    output = run_command("demo", str(file)).out
    assert output.count(hashlib.sha256(data).hexdigest()) == 3
    assert "[red]name" in output


def test_a_missing_file_is_one_line_and_exits_2(run_command):
    expected = "framing: absent: No such file or directory\n"
    assert run_command("demo", "absent", status=2) == ("", expected)


def test_the_version_is_shown(run_command):
    assert re.match(r"framing \d+\.\d+", run_command("--version").out)


def test_no_arguments_show_the_commands_with_the_demo_first(run_command):
    output, errors = run_command(status=2)
    assert output.index("demo") < output.index("bridge") < output.index("analyze")
    assert errors == ""

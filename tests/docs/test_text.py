"""The links, names and figures of the manual, against the pages and the code that they refer to."""

import re

import pytest
import typer

from framing import Profile, sim
from framing._cli import build_app
from tests.docs.pages import FENCE, PAGES, ROOT, anchor_of, blocks_in, text_of


def prose_of(page):
    return FENCE.sub("", text_of(page))


def links_of(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)", prose_of(page)):
        yield (page.parent / target).resolve() if target else page, anchor


def exists(path, anchor):
    if not (anchor and path.exists()):
        return path.exists()
    return anchor in map(anchor_of, re.findall(r"(?m)^#+ (.*)$", prose_of(path)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    assert [link for link in links_of(page) if not exists(*link)] == []


def test_the_readme_lists_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {readme} <= {path for path, _ in links_of(readme)}


def test_every_page_that_the_source_mentions_exists():
    mentions = {
        (file, *mention)
        for folder in ("framing", "benchmarks", "examples", "tests")
        for file in (ROOT / folder).rglob("*")
        if file.suffix in (".py", ".c", ".h", ".cpp", ".ino", ".lua")
        for mention in re.findall(r"\b(docs/[\w/-]+\.md)(?:#([\w-]+))?", text_of(file))
    }
    assert mentions
    assert [each for each in mentions if not exists(ROOT / each[1], each[2])] == []


def flags_by_command(command, name="framing"):
    yield name, {flag for each in command.params for flag in each.opts if flag.startswith("--")}
    for word, child in getattr(command, "commands", {}).items():
        yield from flags_by_command(child, f"{name} {word}")


FLAGS = dict(flags_by_command(typer.main.get_command(build_app())))


def test_every_flag_is_in_the_reference():
    reference = "".join(map(text_of, ROOT.glob("docs/reference/*.md")))
    assert set().union(*FLAGS.values()) <= set(re.findall(r"--[a-z0-9-]+", reference))


def test_every_command_that_is_quoted_in_a_sentence_has_its_flags():
    quoted = re.findall(r"`(framing(?: [a-z]+)+)([^`]*)`", "".join(map(prose_of, PAGES)))
    assert quoted
    for words, rest in quoted:
        if flags := set(re.findall(r"--[a-z0-9-]+", rest)) - {"--help"}:
            command = max((name for name in FLAGS if words.startswith(name)), key=len)
            assert flags <= FLAGS[command], words + rest


def test_each_diagnosis_in_the_manual_is_one_that_a_link_gives():
    table = text_of(ROOT / "docs/reference/links.md").split("| The message says |")[1]
    phrases = re.findall(r"(?m)^\| ([^|]+) \|", table.split("\n\n")[0])
    source = "".join(map(text_of, ROOT.glob("framing/_link/**/*.py")))
    assert phrases
    assert [phrase for phrase in phrases if phrase not in source] == []


def test_the_readme_quotes_the_measured_goodput():
    def table(page, first_cell):
        text = re.search(rf"(?m)^\| {first_cell} \|.*\n(\|.*\n)+", text_of(ROOT / page))[0]
        (_, *columns), _, *rows = (
            re.findall(r"\| ?([^|\n]*[^| \n])", x) for x in text.splitlines()
        )
        return {
            (name, column): cell
            for name, *cells in rows
            for column, cell in zip(columns, cells, strict=True)
        }

    measured = table("docs/reasons/goodput.md", "Line")
    for (profile, line), figure in table("README.md", "Profile").items():
        assert measured[line.lower(), profile] == figure


def saved_json(page, folder):
    blocks = blocks_in(text_of(ROOT / "docs/specs" / page))
    (text,) = (text for language, text in blocks if language == "json")
    (file := folder / "example.json").write_text(text, encoding="utf-8")
    return file


def test_the_example_of_a_profile_file_is_serial(tmp_path):
    assert Profile.load(saved_json("profile-format.md", tmp_path)) == Profile.load("serial")


def test_the_example_of_a_trace_file_loads(tmp_path):
    trace = sim.Trace.load(saved_json("trace-format.md", tmp_path))
    assert trace.flips == b"\0\x20\x01" + bytes(19) + b"\xff\0"
    assert (trace.slips, trace.blocked) == (((4, -2), (10, 1)), b"\x11\x13")

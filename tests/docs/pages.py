"""The pages of the manual, as sections and fenced blocks."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)


class Block(NamedTuple):
    language: str
    text: str


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks_in(text):
    return [
        Block(language, re.sub(f"(?m)^{indent}", "", body))
        for indent, language, body in FENCE.findall(text)
    ]


def anchor_of(heading):
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def sections():
    """The blocks under each `##` heading, by `page.md#anchor`, or by `page.md` before the first."""
    found = {}
    for page in PAGES:
        top, *rest = re.split(r"(?m)^## ", text_of(page))
        found[page.name] = blocks_in(top)
        for part in rest:
            found[f"{page.name}#{anchor_of(part.splitlines()[0])}"] = blocks_in(part)
    return found

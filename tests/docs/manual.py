"""The manual's pages, and their code blocks."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}

NOT_RUN = {
    ("README.md", "scripts/test"): "installs system packages, and runs these very tests",
    ("install.md", "scripts/demo"): "installs system packages",
    ("install.md", "sudo apt-get"): "installs packages; scripts/check-wheel tries the same in CI",
    ("quickstart.zh-TW.md", "scripts/demo"): "installs system packages",
    ("database.md", "docker compose"): "needs a Docker engine",
    ("architecture.md", "model result ─┐"): "a diagram",
}
"""The only blocks that no test runs: a page and some words of the block, with the reason."""


class Block(NamedTuple):
    language: str
    text: str


def prose(page):
    return PAGES[page].read_text("utf-8")


def blocks(page):
    fenced = re.findall(r"^ *(```+|~~~+)(.*?)\n(.*?)^ *\1$", prose(page), re.DOTALL | re.MULTILINE)
    return [Block(language, text) for _, language, text in fenced]


def blocks_to_run(page):
    exempt = [words for name, words in NOT_RUN if name == page]
    return [block for block in blocks(page) if not any(words in block.text for words in exempt)]


def name_of_test(page):
    return "test_" + re.sub(r"\W", "_", page.removesuffix(".md").lower())

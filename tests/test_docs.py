"""The manual's commands run, its flags exist, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main

from floodmark.cli.main import app

ROOT = Path(__file__).parents[1]
PAGES = {path.name: path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]}


def blocks(page, language=r"\w*"):
    text = PAGES[page].read_text("utf-8").replace("\\\n", " ")
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.DOTALL | re.MULTILINE)


def commands(page, language=r"\w*"):
    lines = re.findall(r"^(?:\$ )?floodmark (.*)$", "".join(blocks(page, language)), re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


@pytest.mark.parametrize("page", ["tutorial.md", "quickstart.zh-TW.md"])
def test_a_new_user_can_follow_the_page(page, cli, database, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(commands(page, "sh")) > 4
    for command in commands(page, "sh"):
        result = cli(*command)
        assert result.status == 0, (command, result.err)


def test_the_readme_and_the_python_example_run(cli, database, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    cli("demo")
    for command in commands("README.md"):
        assert cli(*command).status == 0, command
    exec(blocks("warnings.md", "python")[0], {})
    assert capsys.readouterr().out.count("of flooding is expected") == 3


def test_every_command_and_flag_in_the_manual_exists():
    seen = 0
    for page in PAGES:
        for words in commands(page):
            command = typer.main.get_command(app)
            while hasattr(command, "commands"):
                command = command.commands[words.pop(0)]
            known = {flag for parameter in command.params for flag in parameter.opts}
            used = {word.partition("=")[0] for word in words if word.startswith("--")}
            assert used <= known | {"--help"}, (page, words)
            seen += 1
    assert seen > 40


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_pages_and_headings(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text("utf-8")
    ):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

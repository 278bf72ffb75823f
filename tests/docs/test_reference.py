"""The manual leaves nothing out, names nothing that is not there, and is all put to the test."""

import re
from pathlib import Path

import pytest
import typer.main

from docs.manual import NOT_RUN, PAGES, ROOT, blocks, blocks_to_run, name_of_test, prose
from floodmark.alerts.channels.subscribers import Subscriber
from floodmark.alerts.channels.webhooks import Webhook
from floodmark.alerts.policy import Policy, SeverityScale, UrgencyScale
from floodmark.cli.main import app
from floodmark.jobs.scheduled.config_forecast import ForecastSection
from floodmark.jobs.scheduled.config_rain import RainSection, Scenario

MANUAL = "".join(map(prose, PAGES))


def commands(command=None, name="floodmark"):
    command = command or typer.main.get_command(app)
    yield name, command
    for word, child in getattr(command, "commands", {}).items():
        yield from commands(child, f"{name} {word}")


def test_every_page_with_a_block_has_a_test_that_must_run_them_all():
    source = "".join(path.read_text("utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    followed = set(re.findall(r"^def (\w+)\(\s*reader\b", source, re.MULTILINE))
    assert followed == {name_of_test(page) for page in PAGES if blocks_to_run(page)}


def test_each_exemption_is_of_one_block():
    for page, words in NOT_RUN:
        assert sum(words in block.text for block in blocks(page)) == 1, (page, words)


def test_every_flag_in_the_prose_exists():
    flags = {name: {f for p in c.params for f in p.opts} for name, c in commands()}
    # Those of the benchmarks and of Docker are not Floodmark's.
    text = "".join(prose(page) for page in PAGES if page != "performance.md")
    spans = re.findall(r"`([^`]+)`", re.sub(r"```.*?```", "", text, flags=re.DOTALL))
    assert len(spans) > 500
    for span in (" ".join(span.split()) for span in spans if not span.startswith("docker")):
        named = [
            name
            for name in flags
            if f"floodmark {span.removeprefix('floodmark ')} ".startswith(f"{name} ")
        ]
        known = flags[named[-1]] if len(named) > 1 else set().union(*flags.values())
        assert set(re.findall(r"--[a-z-]+", span)) <= known | {"--help"}, span


def test_every_command_is_in_the_manual_and_every_flag_has_help():
    for name, command in commands():
        *_, group, word = ["", *name.split()]
        assert re.search(rf"{group} (\S+`, `)*{word}|`{word}\b", MANUAL), name
        assert all(parameter.help for parameter in command.params), name


@pytest.mark.parametrize(
    ("page", "sections"),
    [
        ("scheduling.md", [ForecastSection, RainSection, Scenario]),
        ("alerts.md", [Policy, SeverityScale, UrgencyScale]),
        ("delivery.md", [Webhook]),
        ("subscribers.md", [Subscriber]),
    ],
)
def test_every_key_of_the_config_is_on_its_page(page, sections):
    for key in (key for section in sections for key in section.model_fields):
        assert re.search(rf"`{key}`|\b{key} = |\.{key}]]", prose(page)), key


def test_every_variable_is_in_the_manual():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("pipeline/**/*.py"))
    variables = set(re.findall(r"FLOODMARK_[A-Z_]+", source))
    assert variables
    assert variables <= set(re.findall(r"FLOODMARK_[A-Z_]+", MANUAL))


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_to_pages_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)$", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

"""The manual's examples run, its links lead somewhere, and it leaves nothing out."""

import dataclasses
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest

import nudgepf
from nudgepf.plugins.hooks import Hooks
from nudgepf.plugins.registry import COMPONENT_KINDS
from nudgepf_workbench.cli import main
from nudgepf_workbench.describing import describe_parameters

ROOT = Path(__file__).parents[2]
PAGES = {p.name: p for p in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
MANUAL = "\n".join(page.read_text() for page in PAGES.values())


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(), re.M | re.S)


@pytest.mark.parametrize(
    "page", [name for name in PAGES if blocks(name, "python") and "firedrake" not in name]
)
def test_the_python_examples_run(page, here):
    Path("example.py").write_text("\n".join(blocks(page, "python")))
    done = subprocess.run([sys.executable, "example.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_example_experiment_runs():
    assert nudgepf.run(tomllib.loads(blocks("experiment-file.md", "toml")[0]))["windows"] == 20


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", PAGES[page].read_text()
    ):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES["README.md"].read_text()
    assert [name for name in PAGES if name != "README.md" and f"docs/{name}" not in readme] == []


def test_the_tables_of_parameters_are_up_to_date():
    script = ROOT / "scripts/write-reference.py"
    done = subprocess.run([sys.executable, script, "--check"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_parameter_says_what_it_means():
    registry = nudgepf.Registry()
    for kind in COMPONENT_KINDS:
        for offer in registry.offers(kind):
            assert [
                e.name for e in describe_parameters(offer.item.parameters) if not e.meaning
            ] == []


def test_every_command_and_option_is_documented():
    context = click.Context(main)
    for name in main.list_commands(context):
        assert f"nudgepf {name}" in MANUAL
        options = [p for p in main.get_command(context, name).params if isinstance(p, click.Option)]
        assert [o.opts[0] for o in options if not o.help or o.opts[0] not in MANUAL] == []


def test_every_hook_and_public_name_is_documented():
    hooks = [name for name in vars(Hooks) if name.startswith("nudgepf_")]
    names = [*hooks, *nudgepf.__all__]
    assert [name for name in names if not re.search(rf"[`.]{name}\b", MANUAL)] == []


def test_the_api_page_has_every_argument_and_attribute():
    page = PAGES["python-api.md"].read_text()
    names = [*inspect.signature(nudgepf.Assimilation).parameters]
    names += [field.name for field in dataclasses.fields(nudgepf.Analysis)]
    assert [name for name in names if f"`{name}`" not in page] == []

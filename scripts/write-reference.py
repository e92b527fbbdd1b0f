"""Rewrite the manual's tables, and the core's list of our components, from their declarations.

With --check, change nothing and fail if a file is out of date.
"""

import sys
import tomllib
from importlib import import_module
from itertools import pairwise
from pathlib import Path

from nudgepf import Parameters, Registry
from nudgepf.plugins.registry import COMPONENT_KINDS, KINDS
from nudgepf_workbench.describing import describe_parameters
from nudgepf_workbench.experiment.sections import SECTIONS, TopLevel
from nudgepf_workbench.readers.options import FileOptions, InputOptions, SeriesOptions

ROOT = Path(__file__).resolve().parent.parent
SOURCES = sorted(ROOT.glob("plugins/*/*/src"))
MARK = "<!-- The rest of this page is written by scripts/write-reference.py. -->\n"


def table(declaration: type[Parameters], without: type[Parameters] = Parameters) -> str:
    rows = [
        f"| `{e.name}` | {e.default} | {e.takes} | {e.meaning.replace('|', '&#124;')} |"
        for e in describe_parameters(declaration)
        if e.name not in without.model_fields
    ]
    head = ["| Key | Default | Takes | Meaning |", "|---|---|---|---|"]
    return "\n".join(head + rows) if rows else "It has no parameters."


def keys() -> list[str]:
    blocks = ["## Outside any section", table(TopLevel)]
    shared = {
        SeriesOptions: "`[observations]` and `[truth]`",
        InputOptions: "`[observations]`, `[truth]` and `[inputs]`",
        FileOptions: "every section that has a `file`",
    }
    bases = [*shared, Parameters]
    for name, section in SECTIONS.items():
        inherited = next(base for base in bases if issubclass(section, base))
        blocks += [f"## `[{name}]`", table(section, without=inherited)]
    blocks.append("## Reading a file")
    for options, base in reversed(list(pairwise(bases))):
        blocks += [f"For {shared[options]}:", table(options, without=base)]
    return blocks


def our_registry() -> Registry:
    registry = Registry()
    for source in SOURCES:  # the entry modules need no Firedrake, so all can be imported
        sys.path.append(str(source))
        table = tomllib.loads((source.parent / "pyproject.toml").read_text())["project"]
        for module in table.get("entry-points", {}).get("nudgepf", {}).values():
            registry.register(import_module(module), table["name"])
    return registry


def offers(kind: str) -> list:
    ours = {f"nudgepf-{source.parent.name}" for source in SOURCES}
    return [offer for offer in REGISTRY.offers(kind) if offer.distribution in ours]


def homes() -> str:
    lines = [
        '"""The folder of each of our own components. Written by scripts/write-reference.py."""',
        "",
        "HOMES: dict[str, dict[str, str]] = {",
    ]
    for kind in filter(offers, KINDS):
        folders = {o.item.name: o.distribution.removeprefix("nudgepf-") for o in offers(kind)}
        entries = [f'        "{name}": "{folder}",' for name, folder in folders.items()]
        lines += [f'    "{kind}": {{', *entries, "    },"]
    return "\n".join([*lines, "}", ""])


def components() -> list[str]:
    blocks = []
    for kind in COMPONENT_KINDS:
        blocks.append(f"## {kind.title()}s")
        for offer in offers(kind):
            item = offer.item
            blocks += [f"### `{item.name}`", f"{item.summary} From `{offer.distribution}`."]
            blocks.append(table(item.parameters))
    presets = [f"| `{o.item.name}` | {o.item.summary} |" for o in offers("preset")]
    return [*blocks, "## Presets", "\n".join(["| Name | What it runs |", "|---|---|", *presets])]


def page(name: str, blocks: list[str]) -> tuple[Path, str]:
    path = ROOT / "docs" / name
    return path, path.read_text().partition(MARK)[0] + MARK + "\n" + "\n\n".join(blocks) + "\n"


REGISTRY = our_registry()
for path, text in (
    page("experiment-file.md", keys()),
    page("components.md", components()),
    (ROOT / "core/src/nudgepf/plugins/homes.py", homes()),
):
    if "--check" not in sys.argv:
        path.write_text(text)
    elif text != path.read_text():
        sys.exit(f"{path.relative_to(ROOT)} is out of date. Run scripts/write-reference.py.")

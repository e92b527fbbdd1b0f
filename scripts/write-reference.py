"""Rewrite the manual's tables of keys and parameters from their declarations.

With --check, change nothing and fail if a page is out of date.
"""

import sys
from importlib import import_module
from pathlib import Path

from nudgepf import Parameters, Registry
from nudgepf.plugins.registry import COMPONENT_KINDS
from nudgepf_workbench.describing import describe_parameters
from nudgepf_workbench.experiment.sections import SECTIONS, TopLevel
from nudgepf_workbench.readers.options import FileOptions, SeriesOptions

ROOT = Path(__file__).resolve().parent.parent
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
    for name, section in SECTIONS.items():
        inherited = next(
            b for b in (SeriesOptions, FileOptions, Parameters) if issubclass(section, b)
        )
        blocks += [f"## `[{name}]`", table(section, without=inherited)]
    blocks += ["## Reading a file", "For `[ensemble]`, `[observations]` and `[truth]`:"]
    blocks += [table(FileOptions), "For `[observations]` and `[truth]` alone:"]
    return [*blocks, table(SeriesOptions, without=FileOptions)]


def components() -> list[str]:
    registry, ours = Registry(), set()
    for source in sorted(ROOT.glob("plugins/*/*/src")):
        name = source.parent.name
        ours.add(f"nudgepf-{name}")
        if name.endswith("-firedrake"):  # their entry modules need no Firedrake
            sys.path.append(str(source))
            registry.register(import_module(f"nudgepf_{name.replace('-', '_')}"), f"nudgepf-{name}")

    def offers(kind: str) -> list:
        return [offer for offer in registry.offers(kind) if offer.distribution in ours]

    blocks = []
    for kind in COMPONENT_KINDS:
        blocks.append(f"## {kind.title()}s")
        for offer in offers(kind):
            item = offer.item
            blocks += [f"### `{item.name}`", f"{item.summary} From `{offer.distribution}`."]
            blocks.append(table(item.parameters))
    presets = [f"| `{o.item.name}` | {o.item.summary} |" for o in offers("preset")]
    return [*blocks, "## Presets", "\n".join(["| Name | What it runs |", "|---|---|", *presets])]


for page, blocks in {"experiment-file.md": keys(), "components.md": components()}.items():
    path = ROOT / "docs" / page
    old = path.read_text()
    new = old[: old.index(MARK)] + MARK + "\n" + "\n\n".join(blocks) + "\n"
    if "--check" not in sys.argv:
        path.write_text(new)
    elif new != old:
        sys.exit(f"docs/{page} is out of date. Run scripts/write-reference.py.")

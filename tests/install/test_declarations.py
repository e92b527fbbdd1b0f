"""Each distribution declares what it needs."""

import ast
import sys
from collections import defaultdict

import pytest
from packaging.requirements import Requirement

import nudgepf
from nudgepf.plugins.catalogue import how_to_install
from nudgepf.plugins.registry import KINDS
from support.projects import PLUGINS, PROJECTS

# pip cannot install Firedrake unaided, so the toolkit says how to get it when it is imported.
WITH_FIREDRAKE = {
    "firedrake",
    "mpi4py",
    "petsc4py",
    "pyadjoint",
    "ufl",
    "petsctools",
    "pyop2",
    "tsfc",
}


def requirements(project):
    extras = project.table.get("optional-dependencies", {}).values()
    texts = [*project.table.get("dependencies", []), *(text for extra in extras for text in extra)]
    return [Requirement(text) for text in texts]


def imported(project):
    modules = set()
    for path in project.package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                modules.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module)
    tops = {module.split(".")[0] for module in modules}
    outside = tops - sys.stdlib_module_names - {project.package.name}
    return {"nudgepf-core" if top == "nudgepf" else top.replace("_", "-") for top in outside}


@pytest.mark.parametrize("project", PROJECTS[1:], ids=str)
def test_it_declares_all_that_it_imports(project):
    given = WITH_FIREDRAKE if project.name == "nudgepf-firedrake" else set()
    assert imported(project) <= {each.name for each in requirements(project)} | given


@pytest.mark.parametrize("project", [p for p in PLUGINS if "filters" in p.folder.parts], ids=str)
def test_a_filter_brings_the_default_parts_that_it_uses(project):
    method = nudgepf.create("filter", project.folder.name)
    needed = {"nudgepf-resampling", *(["nudgepf-lbfgs"] if method.needs_optimiser else [])}
    assert needed <= {each.name for each in requirements(project)}


def test_each_library_has_one_lower_bound():
    """So the one environment of scripts/try-lower-bounds tries every distribution's bounds."""
    bounds = defaultdict(set)
    for project in PROJECTS:
        for each in requirements(project):
            assert str(each.specifier).startswith(">="), (project.name, each)
            bounds[each.name].add(str(each.specifier))
    assert {name: found for name, found in bounds.items() if len(found) > 1} == {}


def test_all_share_one_version():
    assert {project.table["version"] for project in PROJECTS} == {nudgepf.__version__}


@pytest.mark.parametrize("kind", KINDS)
def test_the_core_can_say_where_each_of_our_components_comes_from(kind):
    for offer in nudgepf.Registry().offers(kind):
        assert offer.distribution in (how_to_install(kind, offer.item.name) or ""), offer.item.name


def test_the_core_can_say_where_each_firedrake_preset_comes_from():
    for project in (each for each in PLUGINS if "firedrake" in each.name):
        for path in project.package.glob("presets/*.toml"):
            assert project.name in (how_to_install("preset", path.stem) or ""), path.stem

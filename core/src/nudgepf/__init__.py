"""Particle filters for stochastic PDEs, as a plugin framework.

The names here are the whole public interface. Each is imported when it is first used, so
that the command line and the plugins' entry modules start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from nudgepf.workbench import workbench_is_installed, workbench_module

__version__ = "0.2.0"

_PUBLIC = {
    "arrays": ["Array", "Indices"],
    "filtering.filter": ["Filter"],
    "contracts.inputs": ["Inputs"],
    "contracts.estimator": ["Estimate", "Estimator", "Findings", "Objective"],
    "contracts.likelihood": ["Likelihood"],
    "contracts.model": ["Linearisation", "Model"],
    "contracts.optimiser": ["Minima", "Optimiser", "Problems"],
    "contracts.reader": ["DataFile", "Reader", "Table"],
    "contracts.resampler": ["Resampler"],
    "draws": ["Draws"],
    "errors": ["NudgepfError", "NudgepfWarning"],
    "filtering.analysis": ["Analysis"],
    "assimilating.assimilation": ["Assimilation"],
    "parallel.memory": ["require_memory"],
    "filtering.ensemble": ["Ensemble", "Paths"],
    "filtering.jitter": ["Jitter"],
    "filtering.local_filter": ["LocalFilter"],
    "filtering.local_parameters": ["LocalParameters"],
    "geometry.patches": ["Patches"],
    "geometry.space": ["Geometry"],
    "filtering.move_parameters": ["MoveParameters"],
    "filtering.tempering": ["temper"],
    "filtering.weights": ["Weights"],
    "filtering.window": ["Window"],
    "parallel.team": ["Team"],
    "plugins.component": ["Component", "Preset"],
    "plugins.hooks": ["hookimpl"],
    "parameters": ["Parameters"],
    "plugins.registry": ["Registry", "create"],
    "step_model": ["model_from_step"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
_IN_WORKBENCH = {
    "compare": "comparing.comparison",
    "fit": "fitting.driver",
    "report": "reporting.report",
    "run": "running.driver",
    "simulate": "running.simulate",
}

if TYPE_CHECKING:
    from nudgepf.arrays import Array as Array
    from nudgepf.arrays import Indices as Indices
    from nudgepf.assimilating.assimilation import Assimilation as Assimilation
    from nudgepf.contracts.estimator import Estimate as Estimate
    from nudgepf.contracts.estimator import Estimator as Estimator
    from nudgepf.contracts.estimator import Findings as Findings
    from nudgepf.contracts.estimator import Objective as Objective
    from nudgepf.contracts.inputs import Inputs as Inputs
    from nudgepf.contracts.likelihood import Likelihood as Likelihood
    from nudgepf.contracts.model import Linearisation as Linearisation
    from nudgepf.contracts.model import Model as Model
    from nudgepf.contracts.optimiser import Minima as Minima
    from nudgepf.contracts.optimiser import Optimiser as Optimiser
    from nudgepf.contracts.optimiser import Problems as Problems
    from nudgepf.contracts.reader import DataFile as DataFile
    from nudgepf.contracts.reader import Reader as Reader
    from nudgepf.contracts.reader import Table as Table
    from nudgepf.contracts.resampler import Resampler as Resampler
    from nudgepf.draws import Draws as Draws
    from nudgepf.errors import NudgepfError as NudgepfError
    from nudgepf.errors import NudgepfWarning as NudgepfWarning
    from nudgepf.filtering.analysis import Analysis as Analysis
    from nudgepf.filtering.ensemble import Ensemble as Ensemble
    from nudgepf.filtering.ensemble import Paths as Paths
    from nudgepf.filtering.filter import Filter as Filter
    from nudgepf.filtering.jitter import Jitter as Jitter
    from nudgepf.filtering.local_filter import LocalFilter as LocalFilter
    from nudgepf.filtering.local_parameters import LocalParameters as LocalParameters
    from nudgepf.filtering.move_parameters import MoveParameters as MoveParameters
    from nudgepf.filtering.tempering import temper as temper
    from nudgepf.filtering.weights import Weights as Weights
    from nudgepf.filtering.window import Window as Window
    from nudgepf.geometry.patches import Patches as Patches
    from nudgepf.geometry.space import Geometry as Geometry
    from nudgepf.parallel.memory import require_memory as require_memory
    from nudgepf.parallel.team import Team as Team
    from nudgepf.parameters import Parameters as Parameters
    from nudgepf.plugins.component import Component as Component
    from nudgepf.plugins.component import Preset as Preset
    from nudgepf.plugins.hooks import hookimpl as hookimpl
    from nudgepf.plugins.registry import Registry as Registry
    from nudgepf.plugins.registry import create as create
    from nudgepf.step_model import model_from_step as model_from_step
    from nudgepf_workbench.comparing.comparison import compare as compare
    from nudgepf_workbench.fitting.driver import fit as fit
    from nudgepf_workbench.reporting.report import report as report
    from nudgepf_workbench.running.driver import run as run
    from nudgepf_workbench.running.simulate import simulate as simulate
else:
    __all__ = sorted([*_HOMES, *(_IN_WORKBENCH if workbench_is_installed() else ())])

    def __getattr__(name: str) -> object:
        if name in _IN_WORKBENCH:
            home = workbench_module(_IN_WORKBENCH[name], f"nudgepf.{name}")
        elif name in _HOMES:
            home = import_module(f"nudgepf.{_HOMES[name]}")
        else:
            raise AttributeError(f"module 'nudgepf' has no attribute '{name}'")
        value = globals()[name] = getattr(home, name)
        return value

    def __dir__() -> list[str]:
        return list(__all__)

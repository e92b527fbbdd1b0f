"""Particle filters for stochastic PDEs, as a plugin framework.

The names here are the whole public interface. Each is imported when it is first used, so
that the command line and the plugins' entry modules start quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_PUBLIC = {
    "arrays": ["Array", "Indices"],
    "contracts.model": ["Linearisation", "Model"],
    "contracts.optimiser": ["Minima", "Optimiser", "Problems"],
    "contracts.resampler": ["Resampler"],
    "draws": ["Draws"],
    "errors": ["NudgepfError", "NudgepfWarning"],
    "plugins.component": ["Component", "Preset"],
    "plugins.hooks": ["hookimpl"],
    "plugins.parameters": ["Parameters"],
    "plugins.registry": ["Registry", "create"],
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from nudgepf.arrays import Array as Array
    from nudgepf.arrays import Indices as Indices
    from nudgepf.contracts.model import Linearisation as Linearisation
    from nudgepf.contracts.model import Model as Model
    from nudgepf.draws import Draws as Draws
    from nudgepf.errors import NudgepfError as NudgepfError
    from nudgepf.plugins.component import Component as Component
    from nudgepf.plugins.component import Preset as Preset
    from nudgepf.plugins.hooks import hookimpl as hookimpl
    from nudgepf.plugins.parameters import Parameters as Parameters
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'nudgepf' has no attribute '{name}'")
        value = globals()[name] = getattr(import_module(f"nudgepf.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return list(__all__)

"""The hooks that a plugin may implement."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from nudgepf.filtering.analysis import Analysis
    from nudgepf.plugins.component import Component, Preset

PROJECT = "nudgepf"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


class Hooks:
    """Each may be implemented by a function of the same name, marked `@nudgepf.hookimpl`."""

    @_hookspec
    def nudgepf_models(self) -> Iterable[Component] | None:
        """Return components whose factories make a `nudgepf.Model`."""

    @_hookspec
    def nudgepf_filters(self) -> Iterable[Component] | None:
        """Return components whose factories make a `nudgepf.Filter`."""

    @_hookspec
    def nudgepf_optimisers(self) -> Iterable[Component] | None:
        """Return components whose factories make a `nudgepf.Optimiser`."""

    @_hookspec
    def nudgepf_resamplers(self) -> Iterable[Component] | None:
        """Return components whose factories make a `nudgepf.Resampler`."""

    @_hookspec
    def nudgepf_likelihoods(self) -> Iterable[Component] | None:
        """Return components whose factories make a `nudgepf.Likelihood`."""

    @_hookspec
    def nudgepf_readers(self) -> Iterable[Component] | None:
        """Return components whose factories make a `nudgepf.Reader`."""

    @_hookspec
    def nudgepf_estimators(self) -> Iterable[Component] | None:
        """Return components whose factories make a `nudgepf.Estimator`."""

    @_hookspec
    def nudgepf_presets(self) -> Iterable[Preset] | None:
        """Return experiment files that can be run by name."""

    @_hookspec
    def nudgepf_after_window(self, analysis: Analysis) -> None:
        """Look at a window's outcome. Called on every rank; it must change nothing."""

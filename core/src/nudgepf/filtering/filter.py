"""The filter contract."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

from nudgepf.contracts.defaults import by_default
from nudgepf.contracts.model import Model
from nudgepf.filtering.ensemble import Ensemble
from nudgepf.filtering.move_parameters import MoveParameters
from nudgepf.filtering.window import Window


class Filter(ABC):
    """Maps an ensemble and a window's reading to a new ensemble and a record of what happened.

    A filter keeps no state of its own between windows: use `Ensemble.memory`. It is not
    called for a window with no reading at all.
    """

    name: str = by_default("")
    """What it is installed as. The registry fills this in."""
    needs_gradient: bool = False
    needs_gaussian: bool = False
    needs_optimiser: bool = False
    needs_noise: bool = True
    """Whether it must degenerate on a model with no noise, as a particle filter does."""
    needs_independent_sensors: bool = False
    """Whether it takes the likelihood sensor by sensor."""
    takes_correlated_errors: bool = False
    """Whether the window may mix the sensors' values so that their errors are independent."""
    has_evidence: bool = True
    """False if its weights do not gather the true density of the readings."""
    carries_past: bool = False
    """Whether it does to `Ensemble.past` what it does to the states. Resampling needs no help."""
    prior_moves: MoveParameters | None = by_default(None)
    """If given, a run whose prior proves vague is tempered from the prior's draws with these."""
    records: Mapping[str, str] = MappingProxyType({})
    """The name and meaning of each number in the record. They are stored with the results."""

    @abstractmethod
    def assimilate(
        self, ensemble: Ensemble, window: Window
    ) -> tuple[Ensemble, Mapping[str, float]]:
        """Carry the ensemble through the window. The record must be the same on every rank."""

    def check_model_fits(self, model: Model) -> None:  # noqa: B027
        """Raise NudgepfError, before any work, if this filter cannot serve the model."""

    def footprint(self, model: Model, steps: int) -> int:
        """About how many numbers it holds at once for each particle, in a window of `steps`."""
        return 3 * (model.state_size + model.sensor_count) + steps * model.noise_size

    def shared_footprint(self, model: Model, steps: int) -> int:
        """About how many more each process holds, whatever its share of the particles."""
        return 0

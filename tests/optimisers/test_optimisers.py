"""The optimiser contract, on problems whose answers are known without an optimiser."""

import numpy as np
import pytest

import nudgepf
from nudgepf.testing import check_optimiser

SCIPY_METHODS = [
    *("Nelder-Mead", "Powell", "COBYLA", "COBYQA", "CG", "BFGS", "L-BFGS-B", "TNC", "SLSQP"),
    *("Newton-CG", "trust-constr", "dogleg", "trust-ncg", "trust-krylov", "trust-exact"),
]
OPTIMISERS = ["lbfgs", "gauss-newton", "scipy"]
EVERY_METHOD = [("lbfgs", {}), ("gauss-newton", {})]
EVERY_METHOD += [("scipy", {"method": method}) for method in SCIPY_METHODS]
every_method = pytest.mark.parametrize(
    ("name", "parameters"), EVERY_METHOD, ids=["lbfgs", "gauss-newton", *SCIPY_METHODS]
)


class Fits(nudgepf.Problems):
    """r = u + bend·sin(u) − y, where u = Av. The solve fails further than `reach` from zero."""

    def __init__(self, matrices, readings, start, bend=0.0, reach=np.inf):
        self.matrices, self.readings, self.start = matrices, readings, start
        self.bend, self.reach = bend, reach
        self.evaluations = np.zeros(len(start), dtype=int)

    @classmethod
    def random(cls, count, dimension=3, sensors=2, sharpness=1.0, **options):
        rng = np.random.default_rng(0)
        matrices = sharpness * rng.normal(size=(count, sensors, dimension))
        readings = sharpness * 2 * rng.normal(size=(count, sensors))
        return cls(matrices, readings, 0.3 * rng.normal(size=(count, dimension)), **options)

    def part(self, rows):
        arrays = self.matrices[rows], self.readings[rows], self.start[rows]
        return Fits(*arrays, self.bend, self.reach)

    def value(self, points):
        return self.value_and_gradient(np.arange(len(points)), points)[0]

    def linear_minima(self):
        hessians = np.eye(self.start.shape[1]) + self.matrices.mT @ self.matrices
        return np.linalg.solve(hessians, self.matrices.mT @ self.readings[..., None])[..., 0]

    def residual_and_jacobian(self, rows, points):
        self.evaluations[rows] += 1
        u = np.vecdot(self.matrices[rows], points[:, None])
        u[np.vecdot(points, points) > self.reach**2] = np.nan
        residual = u + self.bend * np.sin(u) - self.readings[rows]
        jacobian = (1 + self.bend * np.cos(u))[..., None] * self.matrices[rows]
        value = 0.5 * (np.vecdot(points, points) + np.vecdot(residual, residual))
        return value, residual, jacobian

    def value_and_gradient(self, rows, points):
        value, residual, jacobian = self.residual_and_jacobian(rows, points)
        return value, points + (residual[:, None] @ jacobian)[:, 0]


def minimise(name, problems, **parameters):
    return nudgepf.create("optimiser", name, **parameters).minimise(problems)


def tight(name, problems, **parameters):
    return minimise(name, problems, tolerance=1e-9, max_iterations=500, **parameters)


@every_method
def test_finds_the_minimum_of_a_linear_problem(name, parameters):
    problems = Fits.random(3)
    start = problems.start.copy()
    found = tight(name, problems, **parameters)
    np.testing.assert_allclose(found.point, problems.linear_minima(), atol=2e-3)
    np.testing.assert_array_equal(found.value, problems.value(found.point))
    np.testing.assert_array_equal(found.start_value, problems.value(start))
    np.testing.assert_array_equal(problems.start, start)
    assert (found.iterations > 0).all()


@every_method
def test_survives_failed_solves_and_still_makes_progress(name, parameters):
    problems = Fits.random(5, sharpness=3.0, reach=0.9)
    problems.start[2] = 5.0
    assert (np.linalg.norm(problems.linear_minima(), axis=1) > problems.reach).sum() >= 2
    found = minimise(name, problems, **parameters)
    assert not np.isfinite([found.value[2], found.start_value[2]]).any()
    assert not found.converged[2]
    np.testing.assert_array_equal(found.point[2], problems.start[2])
    np.testing.assert_array_equal(found.value, problems.value(found.point))
    assert np.delete(found.value < found.start_value, 2).all()


@every_method
@pytest.mark.filterwarnings("error")
def test_survives_gradients_whose_square_overflows(name, parameters):
    found = minimise(name, Fits.random(2, sharpness=1e100), **parameters)
    assert np.isfinite(found.point).all()
    assert not (found.value > found.start_value).any()


@pytest.mark.parametrize("name", OPTIMISERS)
def test_reaches_a_stationary_point_of_a_bent_problem(name):
    problems = Fits.random(20, dimension=8, sensors=3, bend=0.8)
    found = tight(name, problems)
    _, gradient = problems.value_and_gradient(np.arange(20), found.point)
    assert np.abs(gradient).max() < 5e-3
    assert found.converged.all()


@pytest.mark.parametrize("name", OPTIMISERS)
def test_the_defaults_come_close_on_sharp_readings(name):
    problems = Fits.random(20, dimension=50, sensors=5, sharpness=5.0)
    problems.start[:] = 0.0
    found = minimise(name, problems)
    assert (found.value - problems.value(problems.linear_minima())).max() < 0.5


@pytest.mark.parametrize("name", OPTIMISERS)
def test_an_answer_does_not_depend_on_its_batch(name):
    problems = Fits.random(13, dimension=37, sensors=5, bend=0.9, reach=2.2)
    whole = minimise(name, problems)
    assert len(set(whole.iterations)) > 2
    for rows in (slice(0, 1), slice(1, 4), slice(4, 13)):
        for field, values in vars(minimise(name, problems.part(rows))).items():
            np.testing.assert_array_equal(values, getattr(whole, field)[rows], err_msg=field)


@pytest.mark.parametrize("name", ["lbfgs", "gauss-newton"])
def test_converged_problems_drop_out_and_the_rest_stop_at_the_cap(name):
    problems = Fits.random(6, dimension=8, sensors=4, sharpness=3.0, bend=0.9)
    problems.start[0] = problems.readings[0] = 0.0
    found = minimise(name, problems, tolerance=1e-12, max_iterations=3)
    assert problems.evaluations.tolist() == [1, 4, 4, 4, 4, 4]
    assert found.iterations.tolist() == [0, 3, 3, 3, 3, 3]
    assert found.converged.tolist() == [True, *[False] * 5]


def test_gauss_newton_takes_one_step_on_a_linear_problem():
    assert minimise("gauss-newton", Fits.random(5, sharpness=100.0)).iterations.tolist() == [1] * 5


def test_gauss_newton_takes_very_sharp_sensors_that_repeat_each_other():
    problems = Fits(np.full((1, 2, 1), 1e12), np.full((1, 2), 2e12), np.zeros((1, 1)))
    assert minimise("gauss-newton", problems).point[0, 0] == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"method": "Nelder-Meed"}, "optimiser.method.*Did you mean 'nelder-mead'"),
        ({"options": {"maxcorr": 3}}, "optimiser.options.*maxcorr"),
        ({"method": "BFGS", "options": {"gtol": "small"}}, "optimiser.options"),
    ],
)
def test_scipy_refuses_bad_settings_before_the_run(parameters, message):
    with pytest.raises(nudgepf.NudgepfError, match=message):
        nudgepf.create("optimiser", "scipy", **parameters)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [*((name, {}) for name in OPTIMISERS), ("scipy", {"method": "Nelder-Mead"})],
)
def test_passes_the_conformance_checks(name, parameters):
    check_optimiser(nudgepf.create("optimiser", name, **parameters))

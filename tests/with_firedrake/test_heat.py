"""The nudge on a stochastic heat equation: its Kalman filter, and its memory."""

import ctypes
import gc
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nudgepf
from support import spdes
from support.spdes import CELLS, DT, KAPPA, build

pytestmark = pytest.mark.filterwarnings("ignore::nudgepf.NudgepfWarning")

TIMES, VARIANCE = [0.1, 0.2, 0.3], np.array([0.1, 0.1, 0.05])
READINGS = np.array([[0.6, -0.2, 1.3], [0.9, np.nan, 1.5], [0.5, 0.7, 1.4]])


def exact_step(mean, covariance, time):
    """`spdes.heat` from its hat functions' integrals, with no Firedrake."""
    h, eye = 1 / CELLS, np.eye(CELLS + 1)
    sums, differences = eye[1:] + eye[:-1], eye[1:] - eye[:-1]
    mass = h * (sums.T @ sums / 4 + differences.T @ differences / 12)
    implicit = mass + DT * KAPPA / h * differences.T @ differences
    per_cell = h / 2 * sums.T
    load = mass @ mean + DT * np.cos(3 * time) * per_cell.sum(axis=1)
    implicit[0], load[0], mass[0], per_cell[0] = eye[0], np.sin(5 * (time + DT)), 0, 0
    carry, kick = (np.linalg.solve(implicit, matrix) for matrix in (mass, per_cell))
    return np.linalg.solve(implicit, load), carry @ covariance @ carry.T + DT / h * kick @ kick.T


def kalman():
    """The mean, variance and log evidence after the last reading."""
    nodes = np.linspace(0, 1, CELLS + 1)
    sensors = [
        [*np.interp([0.8, 0.3], nodes, e), np.trapezoid(e, nodes)] for e in np.eye(CELLS + 1)
    ]
    mean, covariance, evidence = np.zeros(CELLS + 1), np.zeros((CELLS + 1,) * 2), 0.0
    mean[0], step = np.sin(5 * -7 * DT), -7
    for time, reading in zip(TIMES, READINGS - [0, 0, 1], strict=True):
        while step < round(time / DT):
            mean, covariance = exact_step(mean, covariance, step * DT)
            step += 1
        for sensor, value, error in zip(np.transpose(sensors), reading, VARIANCE, strict=True):
            if not np.isnan(value):
                spread, miss = sensor @ covariance @ sensor + error, value - sensor @ mean
                gain = covariance @ sensor / spread
                mean, covariance = mean + gain * miss, covariance - spread * np.outer(gain, gain)
                evidence -= (miss**2 / spread + np.log(2 * np.pi * spread)) / 2
    return np.hstack([mean, np.diag(covariance), evidence])


def test_a_step_has_the_exact_mean_and_covariance():
    start = np.sin(np.arange(CELLS + 1.0))
    noise = np.eye(CELLS + 1, CELLS, k=-1)[:, None]
    quiet, *kicked = build(spdes.heat).advance(np.tile(start, (CELLS + 1, 1)), noise, 0.4)
    mean, covariance = exact_step(start, np.zeros((CELLS + 1,) * 2), 0.4)
    assert_allclose(quiet, mean, atol=1e-13)
    assert_allclose((kicked - quiet).T @ (kicked - quiet), covariance, atol=1e-13)


def test_the_nudge_matches_the_kalman_filter():
    model, estimates, runs = build(spdes.heat), [], 16
    for seed in range(runs):
        run = nudgepf.Assimilation(model, "nudge", size=100, variance=VARIANCE, seed=seed)
        *_, last = run.iterate(TIMES, READINGS)
        estimates.append(np.hstack([last.mean, last.variance, last.log_evidence]))
    standard_error = np.std(estimates, axis=0, ddof=1) / np.sqrt(runs) + 1e-12
    # Student's t with 15 degrees of freedom passes 5 once in 6,000 times.
    assert np.max(np.abs(np.mean(estimates, axis=0) - kalman()) / standard_error) < 5


class MallocInfo(ctypes.Structure):
    _fields_ = (("figures", ctypes.c_size_t * 10),)


def footprint():
    """Bytes in use, by C and by Python. The resident size moves in huge pages, leak or no leak."""
    gc.collect()
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = MallocInfo
    figures = mallinfo().figures
    mapped, on_the_heap = figures[4], figures[7]
    largest_python_block = 512
    in_use = mapped + on_the_heap + largest_python_block * sys.getallocatedblocks()
    return np.array([in_use, len(gc.get_objects())])


def test_memory_is_flat_over_200_windows_of_nudging():
    """Ever new times make the toolkit evaluate the boundary values anew, too."""
    run = nudgepf.Assimilation(build(spdes.burgers, dt=0.001), "nudge", size=3, variance=1.0)
    footprints = []
    for window in range(1, 301):
        run.assimilate(window * 0.002, [2.0, 2.0, 0.3, 0.0])
        if window in (100, 300):
            footprints.append(footprint())
    more_bytes, more_objects = footprints[1] - footprints[0]
    assert more_bytes < 2e6 and more_objects < 1000

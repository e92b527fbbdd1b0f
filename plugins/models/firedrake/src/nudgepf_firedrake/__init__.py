"""Turn a Firedrake weak form into a nudgepf model, gradients included.

`fd` is the `firedrake` module itself. Taken from here, it leaves the command line alone and
says how to get Firedrake where it is missing.
"""

from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.description import SPDE, AtPoints, Integral
from nudgepf_firedrake.loop import Loop, firedrake_loop
from nudgepf_firedrake.model import firedrake_model
from nudgepf_firedrake.stages import stage

__all__ = [
    "SPDE",
    "AtPoints",
    "Integral",
    "Loop",
    "fd",
    "firedrake_loop",
    "firedrake_model",
    "stage",
]

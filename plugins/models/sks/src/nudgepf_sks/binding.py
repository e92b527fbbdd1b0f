"""The C library, through ctypes: finding it, its signatures, and how it is to run."""

import ctypes
import os
from ctypes import POINTER, c_char_p, c_double, c_int, c_ssize_t, c_void_p
from functools import cache
from importlib.util import find_spec

from nudgepf import NudgepfError

INSTRUCTION_SETS = ("avx512", "avx2", "portable")  # the fastest first
CHOICE_VARIABLE = "NUDGEPF_SKS_INSTRUCTIONS"


class Scheme(ctypes.Structure):
    """As in kernel/sks.h."""

    _fields_ = (
        ("cells", c_ssize_t),
        ("mass", c_double),
        ("bending", c_double),
        ("penalty", c_double),
        ("diffusion", c_double),
        ("advection", c_double),
        ("noise", c_double),
    )


class Sensors(ctypes.Structure):
    """As in kernel/sks.h."""

    _fields_ = (("count", c_ssize_t), ("cell", POINTER(c_ssize_t)), ("offset", POINTER(c_double)))


@cache
def library() -> ctypes.CDLL:
    """The loaded library. ctypes releases the GIL for each call."""
    spec = find_spec("nudgepf_sks.libsks")
    if spec is None or spec.origin is None:
        raise NudgepfError(
            "The sks model's kernel has not been compiled. Install nudgepf-sks again with pip, "
            "on a machine that has GCC or Clang."
        )
    loaded = ctypes.CDLL(spec.origin)
    scheme, sensors, size, array = POINTER(Scheme), POINTER(Sensors), c_ssize_t, c_void_p
    loaded.sks_kernel.argtypes = [c_char_p]
    loaded.sks_kernel.restype = c_void_p
    loaded.sks_lanes.argtypes = [c_void_p]
    loaded.sks_advance.argtypes = [c_void_p, c_int, scheme, *[size] * 2, *[array] * 4]
    loaded.sks_pull_back.argtypes = [c_void_p, c_int, scheme, sensors, *[size] * 3, *[array] * 4]
    loaded.sks_observe.argtypes = [scheme, sensors, size, array, array]
    loaded.sks_observe.restype = None
    return loaded


def supported_instructions() -> list[str]:
    """The instruction sets that this processor can run, the fastest first."""
    return [name for name in INSTRUCTION_SETS if library().sks_kernel(name.encode())]


def chosen_instructions() -> str:
    """The fastest instruction set, unless the environment names another."""
    supported = supported_instructions()
    name = os.environ.get(CHOICE_VARIABLE) or supported[0]
    if name not in supported:
        raise NudgepfError(
            f"{CHOICE_VARIABLE} is {name!r}, which this processor cannot run. "
            f"Unset it, or choose from: {', '.join(supported)}."
        )
    return name


def chosen_threads() -> int:
    """OMP_NUM_THREADS if it is set and valid, or else the cores that this process may use."""
    outermost = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if outermost.isdecimal() and int(outermost) > 0:
        return int(outermost)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

"""A Firedrake time loop that already exists, under the model contract."""

from contextlib import suppress
from importlib import import_module

from nudgepf_firedrake.loop.description import Loop
from nudgepf_firedrake.loop.model import firedrake_loop

__all__ = ["Loop", "firedrake_loop"]

# Irksome cannot be imported once any form has been compiled, as by another model in this process.
# If it is missing or broken, those who need it will hear so from their own import.
with suppress(Exception):
    import_module("irksome")

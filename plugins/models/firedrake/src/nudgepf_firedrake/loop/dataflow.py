"""What a step's tape says of the functions that it reads and writes."""

from typing import Any

from nudgepf_firedrake import forms
from nudgepf_firedrake.backend import fd
from nudgepf_firedrake.loop.step_tape import StepTape, is_function


def written(tape: StepTape) -> list[Any]:
    """The functions and constants that the step changes. A subfunction counts as its whole."""
    blocks = tape.get_blocks()
    outputs = [variable.output for block in blocks for variable in block.get_outputs()]
    read = [variable.output for block in blocks for variable in block.get_dependencies()]
    # Firedrake tapes each use of a subfunction, or of a mesh's coordinates, as a fresh output.
    views = [part for held in (*outputs, *read) if is_function(held) for part in held.subfunctions]
    views += [held.coordinates for held in read if isinstance(held, fd.MeshGeometry)]
    holders = [held for held in outputs if is_function(held) or isinstance(held, fd.Constant)]
    return without(list({id(held): held for held in holders}.values()), views)


def needed(tape: StepTape) -> list[Any]:
    """All that the step's end depends on, and that it finds in place. Initial guesses are not."""
    wanted = dict.fromkeys(tape.ends)
    for block in reversed(tape.get_blocks()):
        if made := [variable for variable in block.get_outputs() if variable in wanted]:
            for variable in made:
                del wanted[variable]
            sources = block.get_dependencies()
            if block in tape.solves or _merges(block):
                sources = [source for source in sources if source.output is not made[0].output]
            wanted |= dict.fromkeys(sources)
    return [variable.output for variable in wanted]


def in_forms(tape: StepTape) -> list[Any]:
    """The Functions and Constants that the step's forms and expressions name."""
    return forms.valued([held for block in tape.get_blocks() for held in vars(block).values()])


def without(holders: list[Any], others: list[Any]) -> list[Any]:
    """By identity, since UFL has its own idea of equality."""
    excluded = {id(other) for other in others}
    return [held for held in holders if id(held) not in excluded]


def within(holders: list[Any], others: list[Any]) -> list[Any]:
    return without(holders, without(holders, others))


def _merges(block: Any) -> bool:
    """Whether a block puts a subfunction back in its whole, which it lists as a dependency."""
    whole = block.get_outputs()[0].output
    sources = [variable.output for variable in block.get_dependencies()]
    return is_function(whole) and bool(within(sources, list(whole.subfunctions)))

"""Nesting the learners' saved arrays in one flat `State`."""

import numpy as np

from sunahead.arrays import State


def nest(**parts: State) -> State:
    return {f"{part}.{name}": a for part, state in parts.items() for name, a in state.items()}


def part_of(state: State, part: str) -> State:
    prefix = f"{part}."
    return {name.removeprefix(prefix): a for name, a in state.items() if name.startswith(prefix)}


def fits(state: State, model: State) -> bool:
    """Whether `state` has finite values for every array of `model`, in the same shapes."""
    return all(
        name in state and state[name].shape == array.shape and np.isfinite(state[name]).all()
        for name, array in model.items()
    )


def restore_arrays(learned: State, state: State) -> None:
    """In place and one by one, so that an array that no longer fits costs none of the others."""
    for name, array in learned.items():
        if fits(state, {name: array}):
            array[...] = state[name]

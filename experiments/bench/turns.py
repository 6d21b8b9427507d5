"""Counts the sequential loop turns of a generation, which is what an accelerator pays for."""

import contextlib
from collections.abc import Callable
from typing import Any
from unittest import mock

import jax

import jaxmoea as jm

_WARM_UP, _COUNTED = 80, 20  # generations of a run of 100: late enough for MOEA/D-AWA's archive


def count_turns(name: str, n_obj: int, size: int) -> float:
    """The mean number of turns, of all loops together, with the accelerators' kernels."""
    problem, algorithm = jm.get_problem("dtlz2", n_obj=n_obj), jm.get_algorithm(name, pop_size=size)
    turns: list[None] = []

    def counting(loop: Callable, body_at: int) -> Callable:
        def patched(*arguments: Any, **options: Any) -> Any:
            def body(*values: Any) -> Any:
                jax.debug.callback(lambda: turns.append(None))
                return arguments[body_at](*values)

            return loop(*arguments[:body_at], body, *arguments[body_at + 1 :], **options)

        return patched

    def on_accelerator(*values: Any, default: Callable, cpu: Callable) -> Any:
        return default(*values)

    state = jax.jit(lambda: algorithm.init(jax.random.key(0), problem, _WARM_UP + _COUNTED))()
    with contextlib.ExitStack() as patches:
        for loop, body_at in {"scan": 0, "map": 0, "while_loop": 1, "fori_loop": 2}.items():
            patches.enter_context(
                mock.patch.object(jax.lax, loop, counting(getattr(jax.lax, loop), body_at))
            )
        patches.enter_context(mock.patch.object(jax.lax, "platform_dependent", on_accelerator))
        step = jax.jit(lambda state: algorithm.step(state, problem)).lower(state).compile()
    for generation in range(_WARM_UP + _COUNTED):
        if generation == _WARM_UP:
            turns.clear()
        state = jax.block_until_ready(step(state))
        jax.effects_barrier()
    return len(turns) / _COUNTED

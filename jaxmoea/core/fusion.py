"""Stopping XLA from fusing a computation into those that read it."""

import jax
from jax.experimental.xla_metadata import set_xla_metadata
from jaxtyping import Array, Shaped


@jax.jit
def materialize(x: Shaped[Array, "*shape"]) -> Shaped[Array, "*shape"]:
    """`x`, computed once and stored, where XLA would fuse it into its consumers' loops.

    The CPU compiler drops an optimization barrier before it fuses, but stops at a call that it
    may not inline. No result depends on it, only the time to compile and to run.
    """
    barrier = jax.lax.optimization_barrier
    return jax.lax.platform_dependent(
        x, cpu=lambda x: set_xla_metadata(jax.jit(barrier)(x), inlineable="false"), default=barrier
    )

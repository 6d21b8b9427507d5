"""JAX's default random numbers, in a form that a CPU runs and compiles far faster."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Key, UInt32

from jaxmoea.core.fusion import materialize

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))


def bits(key: Key[Array, ""], size: int) -> UInt32[Array, " size"]:
    """The same words as `jax.random.bits`: Threefry-2x32 (Salmon et al., SC 2011).

    On a CPU, JAX runs the rounds as a loop over memory. Unrolled, they are four times as fast.
    """
    k0, k1 = jax.random.key_data(key)
    schedule = (k0, k1, k0 ^ k1 ^ np.uint32(0x1BD11BDA))
    a, b = jnp.full(size, k0), jax.lax.iota("uint32", size) + k1
    for i in range(5):
        for shift in _ROTATIONS[i % 2]:
            a = jax.lax.add(a, b)
            b = ((b << shift) | (b >> (32 - shift))) ^ a
        a, b = a + schedule[(i + 1) % 3], b + (schedule[(i + 2) % 3] + np.uint32(i + 1))
    return a ^ b


@functools.partial(jax.jit, static_argnums=1)  # traced once for each size
def fractions(key: Key[Array, ""], size: int) -> Float[Array, " size"]:
    """Uniform numbers in [0, 1), in steps of 2**-24."""
    # Fused into its readers, the generator is slow, and LLVM may never finish compiling it.
    return materialize((bits(key, size) >> 8).astype("int32").astype(float) * 2.0**-24)

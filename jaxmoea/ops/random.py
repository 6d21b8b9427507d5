"""Random numbers, drawn in bulk and turned into choices."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int, Key, UInt32

from jaxmoea.ops.arrays import materialize, take
from jaxmoea.ops.pairs import WORD, pack

_FEW = 4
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


def uniform(key: Key[Array, ""], *shape: int) -> Float[Array, "*shape"]:
    """Uniform numbers in [0, 1), in steps of 2**-24."""
    steps = (_bits(key, math.prod(shape)) >> 8).astype("int32")
    return materialize(steps.astype(float) * 2.0**-24).reshape(shape)


_bits = jax.jit(bits, static_argnums=1)  # traced once for each size


def below(u: Float[Array, "*shape"], count: ArrayLike) -> Int[Array, "*shape"]:
    """Uniform numbers turned into integers from 0 to `count` - 1."""
    return jnp.maximum(jnp.minimum((u * count).astype("int32"), count - 1), 0).astype("int32")


def distinct(
    u: Float[Array, "k *shape"], count: ArrayLike, but: Int[Array, "*shape"] | None = None
) -> Int[Array, "k *shape"]:
    """k different integers below `count`, none of them `but`. There must be enough."""
    taken = [] if but is None else [but]  # kept in ascending order
    picks = []
    for draw in u:
        pick = below(draw, count - len(taken))
        for earlier in taken:
            pick += pick >= earlier
        picks.append(pick)
        for i, earlier in enumerate(taken):
            taken[i], pick = jnp.minimum(earlier, pick), jnp.maximum(earlier, pick)
        taken.append(pick)
    return jnp.stack(picks)


def roulette(u: Float[Array, "*shape"], weights: Float[Array, " rows"]) -> Int[Array, "*shape"]:
    """Rows drawn with chances in proportion to `weights`."""
    edges = jnp.cumsum(weights)
    method = "compare_all" if len(weights) <= 1024 else "scan_unrolled"
    picks = jnp.searchsorted(edges, u * edges[-1], side="right", method=method)
    return jnp.minimum(picks, len(weights) - 1).astype("int32")


def some_of(u: Float[Array, " k"], among: Bool[Array, " rows"]) -> Int[Array, " k"]:
    """k different rows of `among` at random. If it has fewer, the rest lie past the last row."""
    if len(u) > _FEW:
        return _many_of(u, among)
    words = materialize(pack(among))
    counts = _ones(words)[None]
    ends = jnp.where(np.tri(len(words), dtype=bool), counts, 0).sum(axis=1, dtype="int32")
    picks = distinct(u, ends[-1])[:, None]
    # First the word that holds each pick, then the bit.
    passed = ends[None] <= picks
    word = passed.sum(axis=1, dtype="int32")
    rest = picks - jnp.where(passed, counts, 0).sum(axis=1, keepdims=True)
    up_to = _ones(take(words, word)[:, None] << np.arange(WORD, dtype=np.uint32)[None])
    return materialize(WORD * word + (up_to <= rest).sum(axis=1, dtype="int32"))


def _many_of(u: Float[Array, " k"], among: Bool[Array, " rows"]) -> Int[Array, " k"]:
    """The same draws as a loop, whose program does not grow with k."""

    def draw(left: Array, chance: Array) -> tuple[Array, Array]:
        so_far = jnp.cumsum(left, dtype="int32")
        row = (so_far <= below(chance, so_far[-1])).sum(dtype="int32")
        return left.at[row].set(False, mode="drop"), row

    return jax.lax.scan(draw, among, u)[1]


def _ones(words: UInt32[Array, "*shape"]) -> Int[Array, "*shape"]:
    return jax.lax.population_count(words).astype("int32")

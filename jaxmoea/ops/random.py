"""Random numbers, drawn in bulk and turned into choices."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int, Key, UInt32

from jaxmoea.core.threefry import fractions
from jaxmoea.ops.arrays import materialize, take
from jaxmoea.ops.pairs import WORD, pack

_FEW = 4  # draws without replacement that are worth unrolling


def uniform(key: Key[Array, ""], *shape: int) -> Float[Array, "*shape"]:
    """Uniform numbers in [0, 1), in steps of 2**-24."""
    return fractions(key, math.prod(shape)).reshape(shape)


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

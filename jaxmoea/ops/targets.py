"""The scores of multiple single-objective Pareto sampling (Hughes, CEC 2003)."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from jaxmoea.ops.arrays import columns, materialize, unit
from jaxmoea.ops.scalarize import coefficients, scalarize

_TINY = 1e-30  # stands in for 0 under a logarithm


def target_scores(
    y: Float[Array, "rows n_obj"], targets: Float[Array, "count n_obj"], q: ArrayLike
) -> Float[Array, "rows 2*count"]:
    """The logarithms of two scores on every unit target: min-max, then angle-scaled length (VADS).

    Logarithms, because a cosine to the power q underflows.
    """
    kind = "tchebycheff-quotient"
    w = materialize(coefficients(kind, targets))
    min_max = _log(scalarize(kind, columns(y)[:, :, None], w[:, None, :]))
    rays = unit(y)
    length = materialize(_log((y * rays).sum(axis=1, keepdims=True)))
    # Not a matrix product, which may round two clones differently.
    cosine = scalarize("ws", columns(rays)[:, :, None], columns(targets)[:, None, :])
    return materialize(jnp.hstack([min_max, length - q * _log(cosine)]))


def _log(values: Array) -> Array:
    return jnp.log(jnp.maximum(values, _TINY))

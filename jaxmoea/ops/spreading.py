"""SPEA2's truncation on plain distances (Zitzler, Laumanns and Thiele, 2001)."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxmoea.ops.order import rows_where
from jaxmoea.ops.pairs import squared_distances
from jaxmoea.ops.truncation import truncate


def spread_out(
    points: Float[Array, "rows n_obj"], among: Bool[Array, " rows"], count: int
) -> tuple[Int[Array, " count"], Bool[Array, " count"]]:
    """The rows of `among` left once the most crowded are gone, and which are not padding."""
    table = jnp.where(jnp.eye(len(points), dtype=bool), jnp.inf, squared_distances(points, points))
    left = truncate(table, among, count)
    rows = rows_where(left, count)
    return rows, left[rows]

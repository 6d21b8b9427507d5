import jax
import numpy as np

import jaxmoea as jm
from jaxmoea.algorithms.msops import MSOPS
from tests.literal import msops as literal
from tests.literal.pools import SIZE, pools, survive


def test_survivors_and_their_order_match_the_literal_version(float64):
    for label, pool in pools(4):
        rows = jax.device_get(survive(MSOPS(pop_size=SIZE), pool, jax.random.key(0)).population)
        ours = rows.x[np.isfinite(rows.violation), 0].astype(int).tolist()
        assert ours == literal.select(pool, jm.directions.lattice(3, 5)), label

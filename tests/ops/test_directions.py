import jax
import numpy as np
import pytest
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial.distance import pdist

import jaxmoea as jm
from jaxmoea.ops.directions import directions_of_size


def as_set(points):
    return {tuple(row) for row in points.round(9).tolist()}


def test_lattices_are_pymoos():
    outer, inner = (
        get_reference_directions("das-dennis", 8, n_partitions=h, scaling=s)
        for h, s in [(3, 1), (2, 0.5)]
    )
    assert as_set(jm.directions.lattice(8, 3)) == as_set(outer)
    assert as_set(jm.directions.lattice(8, 3, 2)) == as_set(outer) | as_set(inner)


@pytest.mark.parametrize(
    ("n_obj", "count", "layers"),
    [
        (3, 91, (12,)),
        (5, 210, (6,)),
        (8, 156, (3, 2)),
        (10, 275, (3, 2)),
        (15, 135, (2, 1)),
        (5, 105, (4, 3)),
        (10, 230, (3, 1)),
        (7, 91, (3, 1)),
        (5, 85, (4, 2)),
    ],
)
def test_the_papers_sizes_give_the_papers_lattices(n_obj, count, layers):
    np.testing.assert_array_equal(
        directions_of_size(n_obj, count), jm.directions.lattice(n_obj, *layers)
    )


@pytest.mark.parametrize(
    ("n_obj", "count"), [(1, 3), (2, 7), (3, 1), (5, 3), (4, 4), (3, 100), (25, 40)]
)
def test_riesz_gives_any_count_on_the_simplex(n_obj, count):
    points = jm.directions.riesz(n_obj, count)
    assert points.shape == (count, n_obj) and (points >= 0).all()
    np.testing.assert_allclose(points.sum(axis=1), 1)
    assert len(as_set(points)) == (count if n_obj > 1 else 1)
    assert count < n_obj or as_set(np.eye(n_obj)) <= as_set(points)


def test_riesz_is_spread_nearly_as_well_as_a_lattice_and_works_while_tracing():
    points = jax.jit(lambda: jm.directions.riesz(3, 91, seed=1))()
    assert pdist(points).min() > 0.75 * pdist(jm.directions.lattice(3, 12)).min()


def test_sizes_past_the_limits_are_refused_at_once():
    with pytest.raises(jm.InputError, match="30 objectives and 30 divisions"):
        jm.directions.lattice(30, 30)
    with pytest.raises(jm.InputError, match="count"):
        jm.directions.riesz(3, 10**9)


@pytest.mark.parametrize(("n_obj", "count"), [(3, 48), (3, 84), (5, 500)])
def test_no_size_gets_an_inner_layer_that_crowds_the_centre(n_obj, count):
    assert (directions_of_size(n_obj, count).min(axis=1) < 0.4 / n_obj).mean() > 0.5

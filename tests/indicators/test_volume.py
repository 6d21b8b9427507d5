import pickle

import jax
import moocore
import numpy as np
import pytest

from jaxmoea import InputError
from jaxmoea.indicators import hypervolume
from jaxmoea.ops.directions import lattice


def on_sphere(rows, n_obj, seed=0):
    f = abs(np.random.default_rng(seed).normal(size=(rows, n_obj)))
    return f / np.linalg.norm(f, axis=1, keepdims=True)


def product_front(*factors):
    """Every combination of the factors' rows, whose hypervolume is the product of theirs."""
    picks = np.indices([len(f) for f in factors]).reshape(len(factors), -1)
    exact = np.prod([moocore.hypervolume(f, ref=[1.1] * f.shape[1]) for f in factors])
    return np.hstack([f[pick] for f, pick in zip(factors, picks, strict=True)]), exact


@pytest.mark.parametrize("method", ["auto", "exact", "estimate"])
@pytest.mark.parametrize(
    ("f", "point", "value"),
    [
        ([[0.5, 0.5], [2, 0.1]], [1, 1], 0.25),
        ([[2, 2]], [1, 1], 0),
        ([], [1, 1], 0),
        ([[0, 1], [1, 0]], 1, 0),
        ([[0, 1], [1, 0]], 1.1, 0.21),
        ([[0.5, 0.5], [np.nan, 0], [-np.inf, 0], [0.5, 0.5]], 1, 0.25),
    ],
)
def test_known_values(f, point, value, method):
    tolerance = 5e-3 if method == "estimate" else 1e-12
    assert hypervolume(f, point, method=method) == pytest.approx(value, rel=tolerance)


def test_exact_where_quick_and_says_so():
    f, valid = on_sphere(210, 5), np.arange(210) % 3 > 0
    found = hypervolume(f, [1.1] * 5, valid)
    assert found == pytest.approx(moocore.hypervolume(f[valid], ref=[1.1] * 5), rel=1e-12)
    assert (found.method, found.error) == ("exact", 0)


@pytest.mark.parametrize(("n_obj", "thin"), [(10, False), (10, True), (40, True)])
def test_estimate_of_275_points_is_within_half_a_percent(n_obj, thin):
    factors = (
        on_sphere(25, 5),
        on_sphere(11, min(n_obj - 5, 20)),
        *[on_sphere(1, 15)] * (n_obj > 25),
    )
    f, exact = product_front(*(1 - f if thin else f for f in factors))
    found = pickle.loads(pickle.dumps(hypervolume(f, 1.1)))
    assert f.shape == (275, n_obj)
    assert found.method == "estimate"
    assert found == pytest.approx(exact, rel=5e-3, abs=0)
    assert abs(found - exact) < 4 * found.error < 0.01 * exact


def test_the_stated_error_is_the_spread_over_seeds():
    f = 1 - lattice(2, 3) ** 2
    runs = [hypervolume(f, 1.1, method="estimate", samples=2000, seed=seed) for seed in range(200)]
    assert np.std(runs) == pytest.approx(np.mean([run.error for run in runs]), rel=0.15)
    assert abs(np.mean(runs) - hypervolume(f, 1.1)) < 4 * np.std(runs) / np.sqrt(200)
    assert hypervolume(f, 1.1, method="estimate", samples=2000, seed=jax.random.key(7)) == runs[7]


@pytest.mark.parametrize("wide", [False, True])
def test_under_jit_and_vmap(wide, request):
    if wide:
        request.getfixturevalue("float64")
    f = np.stack([on_sphere(40, 4, seed) for seed in range(4)]) * [1, 10, 1e6, 1e-3]
    point, valid = np.array([1, 10, 1e6, 1e-3]) * 0.9, np.ones((4, 40), bool)
    f[0, :5], valid[1, :30], valid[2] = np.nan, False, False
    batched = jax.jit(jax.vmap(lambda f, valid, seed: hypervolume(f, point, valid, seed=seed)))
    exact = [hypervolume(run, point, mask) for run, mask in zip(f, valid, strict=True)]
    np.testing.assert_allclose(batched(f, valid, np.arange(4)), exact, rtol=5e-3)


def test_known_values_inside_a_trace_and_beyond_float32():
    f = np.array([[0, 1], [1, 0]]) * 1e100
    ratio = jax.jit(lambda: hypervolume(f, 2e100, method="estimate") / 3e200)()
    assert ratio == pytest.approx(1, rel=5e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference_point": [1, 1, 1]}, "f has 2 objectives, but the reference has 3"),
        ({"reference_point": np.ones((2, 2))}, "one point"),
        ({"reference_point": [1, np.inf]}, "NaN or inf"),
        ({"reference_point": None}, "reference_point"),
        ({"method": "exakt"}, "Did you mean 'exact'"),
        ({"samples": 0}, "samples must be"),
        ({"seed": -1}, "seed must be"),
        ({"f": np.eye(40), "method": "exact"}, "up to 31 objectives"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(InputError, match=message):
        hypervolume(**{"f": np.eye(2), "reference_point": 2} | options)


def test_exact_is_refused_under_jit():
    with pytest.raises(InputError, match="not under jit"):
        jax.jit(lambda f: hypervolume(f, 2, method="exact"))(np.eye(2))

import jax
import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from jaxmoea import InputError
from jaxmoea.indicators import epsilon, gd, igd, igd_plus, non_dominated, spacing


def spacing_of(f, reference, valid=None):
    return spacing(f, valid)


def literal_spacing(f, reference):
    return np.sort(cdist(f, f, "cityblock"), axis=1)[:, 1].std(ddof=1)


ORACLES = {
    igd: moocore.igd,
    igd_plus: moocore.igd_plus,
    gd: lambda f, reference: moocore.igd(reference, f),
    epsilon: moocore.epsilon_additive,
    spacing_of: literal_spacing,
}
every = pytest.mark.parametrize("indicator", ORACLES)


def cases():
    """Runs with failed and masked rows, clones, tiny distances, and huge and tiny values."""
    rng = np.random.default_rng(0)
    reference = np.tile(rng.random((701, 4)), (6, 1, 1))
    f, valid = rng.random((6, 300, 4)), rng.random((6, 300)) < 0.9
    f[0, :3], f[0, 3, 1], f[0, 4, 2], f[0, 5, 0] = f[0, 9], np.nan, np.inf, -np.inf
    reference[1] = np.resize(f[1], (701, 4)) - 1e-4 * rng.random((701, 4))
    valid[1] = True
    f[2, :7] *= 1e30
    f[3] *= 1e37
    f[4], reference[4] = f[4] * 1e-24, reference[4] * 1e-24
    f[5] -= 2
    return f.astype(np.float32).astype(float), reference.astype(np.float32).astype(float), valid


def expected(indicator, *runs):
    return [
        ORACLES[indicator](f[valid & np.isfinite(f).all(axis=1)], reference)
        for f, reference, valid in zip(*runs, strict=True)
    ]


@every
def test_on_the_host_in_float64(indicator):
    found = [indicator(*run) for run in zip(*cases(), strict=True)]
    assert all(type(value) is float for value in found)
    np.testing.assert_allclose(found, expected(indicator, *cases()), rtol=1e-12)


@every
@pytest.mark.parametrize("tolerance", [1e-5, 1e-12])
def test_under_jit_and_vmap(indicator, tolerance, request):
    if tolerance < 1e-8:
        request.getfixturevalue("float64")
    batched, (f, reference, valid) = jax.jit(jax.vmap(indicator)), cases()
    np.testing.assert_allclose(
        batched(f, reference, valid), expected(indicator, *cases()), rtol=tolerance
    )
    nothing = np.nan if indicator is spacing_of else np.inf
    np.testing.assert_array_equal(batched(f, reference, valid & False), nothing)


@every
def test_no_rows(indicator):
    nothing = np.nan if indicator is spacing_of else np.inf
    for f in ([], np.zeros((0, 2)), [[np.nan, 0], [np.inf, 1]]):
        np.testing.assert_equal(indicator(f, [[0, 1]]), nothing)


def test_known_values():
    assert igd([[3e200, 4e200]], [[0, 0]]) == pytest.approx(5e200)
    assert igd_plus([[3, -4]], [[0, 0]]) == pytest.approx(3)
    assert epsilon([[0, 0]], [[1, 2]]) == -1
    assert spacing([[1, 2, 3]] * 4) == 0
    assert np.isnan(spacing([[1, 2]]))


@pytest.mark.parametrize("indicator", [igd, gd])
def test_memory_is_far_below_the_table_of_distances(indicator):
    shapes = [jax.ShapeDtypeStruct((rows, 10), np.float32) for rows in (275, 70_000)]
    memory = jax.jit(indicator).lower(*shapes).compile().memory_analysis()
    assert memory.temp_size_in_bytes < 4 * 275 * 70_000 / 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [[1, 2]]), "f must have shape"),
        ((np.zeros((2, 2, 2)), [[1, 2]]), "vmap"),
        (([[1, 2]], [[1, 2, 3]]), "f has 2 objectives, but the reference has 3"),
        (([[1, 2]], []), "at least one point"),
        (([[1, 2]], [[1, np.nan]]), r"NaN or inf at index \[0, 1\]"),
        (([["a", 2]], [[1, 2]]), "array of numbers"),
        (([[1, 2]], [[1, 2]], [0]), "valid must hold True or False"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        igd(*arguments)


def test_non_dominated():
    assert non_dominated([[1, 1], [np.nan, 0], [1, 1]]).tolist() == [True, False, False]
    assert non_dominated([[1, 2], [2, 1], [np.inf, np.inf]]).tolist() == [True, True, False]
    assert non_dominated([[1] * 5] * 3 + [[2] * 5]).tolist() == [True, False, False, False]
    assert non_dominated([[0, 0], [1, 1]], [False, True]).tolist() == [False, True]
    assert non_dominated([]).shape == (0,)

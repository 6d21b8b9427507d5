import numpy as np
import pytest

from jaxmoea import InputError
from tests.results.made import result

BENT = np.array([[0, 10], [1, 6], [2, 2], [6, 1], [10, 0.0]])


@pytest.mark.parametrize("scale", [(1, 1), (1e6, 1e-6), (-3, 1e20), (-1, -1)])
def test_picks_ignore_units_signs_and_constant_objectives(scale):
    def shown(f):
        return (np.array(f) - 4) * scale

    f = np.column_stack([shown(BENT), np.full(5, 7)])
    front = result(f, maximize=(scale[0] < 0, scale[1] < 0, False)).front()
    assert front.knee().x == 2
    assert front.prefer([5, 1, 1]).x == 1
    assert front.prefer([1, 5, 100]).x == 3
    assert front.prefer({"f1": 1}).x == 4
    assert front.nearest([*shown([5.5, 1.5]), 0]).x == 3
    assert front.nearest({"f1": shown([0, 5.5])[1]}).x == 1


def test_the_knee_is_the_bulge_even_off_centre():
    assert result([[0, 1], [0.02, 0.5], [0.4, 0.4], [1, 0]]).front().knee().x == 1


@pytest.mark.parametrize("power", [1, 2])
def test_a_straight_or_hollow_front_gives_its_middle(power):
    t = np.linspace(0, 1, 11)
    front = result(np.column_stack([t, 1 - t]) ** (1 / power)).front()
    assert front.knee().x == front.prefer([1, 1]).x == 5


def test_one_row_is_every_pick():
    front = result([[1, 2]], names=("mass", "cost")).front()
    for pick in front.knee(), front.prefer([1, 2]), front.nearest([0, 0]), *front:
        assert pick.to_dict() == {"x0": 0, "mass": 1, "cost": 2}
    assert front[-1]["cost"] == 2
    assert front.to_frame().to_dict("records") == [front[0].to_dict()]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda front: front.prefer([1]), "weights must be 2 finite"),
        (lambda front: front.prefer([0, 0]), "not all 0"),
        (lambda front: front.prefer([-1, 2]), "at least 0"),
        (lambda front: front.nearest([np.nan, 0]), "target must be 2 finite"),
        (lambda front: front.nearest({"mas": 1}), "Did you mean 'mass'"),
        (lambda front: front.plot([[1, 2, 3]]), r"shape \(rows, 2\)"),
        (lambda front: front.to_csv("."), "Cannot write"),
        (lambda front: result([[np.nan, 0]])._front().knee(), "empty"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(result(BENT, names=("mass", "cost")).front())

"""Readings that are known up to a whole turn, and ranges and bearings near their beacon."""

import runpy
from pathlib import Path

import numpy as np
import pytest
import sympy
from sympy import atan2, cos, sin, sqrt

from czdc_ros import (
    CZDC,
    CZFO,
    CZMV,
    CZPR,
    ZDC,
    ConstrainedZonotope,
    EmptySetError,
    InputError,
    Model,
)

box = ConstrainedZonotope.from_bounds
X = x, y = sympy.symbols("x y")
KINDS = [CZDC, CZDC.as_published, ZDC, CZMV, CZFO, CZPR]
NOISE, TURN = box(-0.01, 0.01), 2 * np.pi
BEARING = Model(X, X, atan2(y, x), angles=[0])


def test_a_rover_drives_two_circles_by_three_bearings():
    """The example asserts containment at each step."""
    result = runpy.run_path(str(Path(__file__).resolve().parents[2] / "examples/bearings.py"))
    assert result["truth"][2] > 2 * TURN
    assert (np.ptp(result["states"].interval_hull(), axis=0) < [0.3, 0.3, 0.05]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_bearing_cuts_alike_in_every_direction_and_turn(kind):
    for quarter, turns in enumerate([0, 1, -1, 1000, 0]):
        angle = quarter * np.pi / 2
        along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        estimator = kind(BEARING, box(10 * along - 0.5, 10 * along + 0.5), None, NOISE)
        states = estimator.step(angle + turns * TURN)
        assert all(states.contains(10.4 * along + side * across) for side in (-0.1, 0.1))
        assert np.ptp(states.bounds([across])) < 0.45


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("reading", [-np.pi, -2, 0, 1, np.pi])
def test_a_landmark_inside_the_set(kind, reading):
    states = kind(BEARING, box([-1, -1], [1, 1]), None, NOISE).step(reading)
    for angle in (reading - 0.0099, reading + 0.0099):
        assert all(states.contains(r * np.array([np.cos(angle), np.sin(angle)])) for r in (1e-9, 1))
    if kind is CZDC:
        assert not states.contains([-0.5 * np.cos(reading), -0.5 * np.sin(reading)])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("row", [x, atan2(sin(x), cos(x))], ids=str)
def test_every_turn_that_fits_is_kept_and_no_other(kind, row):
    model = Model(x, x, row, angles=[0])
    for first, hull in [((5, 9), (1 + TURN,) * 2), ((-7, 9), (1 - TURN, 1 + TURN))]:
        states = kind(model, box(*first), None, NOISE).step(1)
        assert np.ravel(states.interval_hull()) == pytest.approx(np.add(hull, [-0.01, 0.01]))
    with pytest.raises(EmptySetError, match="assimilation"):
        kind(model, box(2, 7), None, NOISE).step(1)


@pytest.mark.parametrize("kind", KINDS)
def test_a_carrier_s_phase_is_not_taken_for_a_range(kind):
    model = Model(X, X, 3 * sqrt(x**2 + y**2), angles=[0])
    states = kind(model, box([0, 0], [3, 3]), None, NOISE).step(1)
    assert all(states.contains([(1 + turns * TURN) / 3, 0]) for turns in (0, 1))


def test_only_the_rows_listed_are_angles_and_they_may_be_left_out():
    model = Model(X, X, X, angles=[1])
    estimator = CZDC(model, box([-9, 5], [9, 9]), None, box([-0.01] * 2, [0.01] * 2))
    assert np.ptp(estimator.step([1, None]).interval_hull(), axis=0) == pytest.approx([0.02, 4])
    assert estimator.step([None, 1]).contains([1, 1 + TURN])


def test_the_remedy_for_a_cut_is_named_and_works():
    west = box([-3, -1], [-2, 1])
    with pytest.raises(InputError, match=r"row 1 of h.*list it in angles"):
        CZDC(Model(X, X, atan2(y, x)), west, None, NOISE).step(3.14)
    assert CZDC(BEARING, west, None, NOISE).step(3.14).contains([-2.5, -0.01])


@pytest.mark.parametrize("angles", [[1], [-1], [0.0], [True], "0", [y]])
def test_bad_angles(angles):
    with pytest.raises(InputError, match="angles must list rows of h"):
        Model(X, X, x, angles=angles)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("start", [(8, -8), (-0.3, 0)], ids=["far", "over a beacon"])
def test_ranges_converge_from_twenty_metres_around_the_beacons(kind, start):
    beacons = np.array([[0, 0], [5, 0], [0, 5]])
    model = Model(X, [x + 0.3, y], [sqrt((x - a) ** 2 + (y - b) ** 2) for a, b in beacons])
    sets = (box([-r] * n, [r] * n) for r, n in ((10, 2), (0.05, 2), (0.1, 3)))
    estimator, random, truth = kind(model, *sets), np.random.default_rng(0), np.array(start, float)
    for _ in range(4):
        truth += [0.3, 0] + 0.0499 * random.choice([-1, 1], 2)
        ranges = np.linalg.norm(truth - beacons, axis=1) + 0.0999 * random.choice([-1, 1], 3)
        states = estimator.step(ranges)
        assert states.contains(truth)
    if kind in (CZDC, CZPR):
        assert np.ptp(states.interval_hull(), axis=0).max() < 0.5

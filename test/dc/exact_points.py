"""Sets with points that lie in them exactly."""

import numpy as np
from hypothesis import strategies as st

from czdc_ros import ConstrainedZonotope


@st.composite
def sets_with_points(draw):
    """A set, also flat, tiny or far away, with points that lie in it exactly."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    scales = 2.0 ** np.array(draw(st.tuples(*[st.sampled_from([0, -2, -2, -12, -30])] * 3)))
    count = draw(st.integers(1, 5))
    generators = random.integers(-8, 9, (3, count)) / 8 * scales[:, None]
    centre = random.integers(-16, 17, 3) * draw(st.sampled_from([0.125, 0.125, 64]))
    factors = np.vstack(
        [random.choice([-1, 1], (24, count)), random.integers(-4, 5, (8, count)) / 4]
    )
    factors = np.vstack([factors, np.zeros(count)])
    zonotope, points = ConstrainedZonotope(generators, centre), centre + factors @ generators.T
    for normal in random.integers(-2, 3, (draw(st.integers(0, 2)), 3)):
        level = np.median(points @ normal)
        zonotope = zonotope.intersect_strips([normal], [-np.inf], [level])
        points = points[points @ normal <= level]
    return zonotope, points

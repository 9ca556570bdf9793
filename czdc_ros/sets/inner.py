"""The inner interface of the sets: what the filters and the estimator call at every step.

These are the operations behind ConstrainedZonotope's methods, without the checks of values that
cost more than the work on a small set. Arrays must be C-contiguous float64; shapes are still
checked. Each takes the set first, and its result holds the exact one, rounding included.

A set's rows (matrix, offset, slack) are [G; A], [c; -b] and the rounding errors: x is in the set
if some |xi| <= 1 has |(x, 0) - offset - matrix xi| <= slack.
"""

from czdc_ros.sets.zonotope import ConstrainedZonotope

# (dimension, matrix, offset, slack): the set with these rows.
from_rows = ConstrainedZonotope._from_rows
# (set): copies of its rows.
rows = ConstrainedZonotope._rows
# (set, matrix, lower, upper, other=None): matrix x + [lower, upper] + other. Exact.
image = ConstrainedZonotope._map
# (set, other): the Cartesian product. Exact.
product = ConstrainedZonotope._product
# (set, matrix, lower, upper, least_share=0): the x with 0 in matrix x + [lower, upper]. Ends may be
# infinite, and a row that takes at most `least_share` of the set's width is left out. With no row
# left, it is `set` itself.
cut = ConstrainedZonotope._cut
# (set): raises EmptySetError if the set is proven empty.
require_points = ConstrainedZonotope._require_points
# (set, directions, survey=False): certified bounds along each row, as (2, rows). With `survey`,
# the set's next reduction can spare these directions.
bounds = ConstrainedZonotope._bounds
# (set, max_constraints, max_generators, by_survey=False, negligible=0): an outer bound of these
# orders. Generators that add less than `negligible` of the volume when merged go as well.
reduce = ConstrainedZonotope._reduce


def share_backend(new: ConstrainedZonotope, source: ConstrainedZonotope) -> None:
    """Give a set that was just made the LP back end of `source`."""
    new._solver = source._solver

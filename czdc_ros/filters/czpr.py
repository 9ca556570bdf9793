"""CZPR of Rego, Raffo, Terra and Scott (2025): a baseline on polyhedral relaxations."""

import sys

from czdc_ros.dc.affine import Call
from czdc_ros.dc.lifting import TermLinearizer
from czdc_ros.dc.linearization import Linearizable
from czdc_ros.filters.base import Filter


class CZPR(Filter):
    """Constrained zonotopes with a polyhedral relaxation of each elementary operation.

    The set is lifted by a coordinate for each operation, cut by a few half-spaces around that
    operation's graph over its interval, and projected. The order is reduced once a step.
    """

    def _linearizer(self, call: Call) -> Linearizable:
        operations = self._model._terms(call.function, True)
        return self._or_coarser(TermLinearizer(call, operations, sys.maxsize), call)

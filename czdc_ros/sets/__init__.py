"""Constrained zonotopes with certified bounds."""

from czdc_ros.sets.zonotope import ConstrainedZonotope

__all__ = ["ConstrainedZonotope"]

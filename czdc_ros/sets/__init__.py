"""Constrained zonotopes with certified bounds."""

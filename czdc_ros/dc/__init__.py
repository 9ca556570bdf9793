"""Linearisations whose error is bounded by DC programming."""

"""Attitude estimation with guaranteed bounds, and the set-membership filter behind it."""

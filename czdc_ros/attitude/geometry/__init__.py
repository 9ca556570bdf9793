"""Vectors and quaternions as tuples, which every stage uses."""

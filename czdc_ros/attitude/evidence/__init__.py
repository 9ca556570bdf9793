"""Stage 2: sums and limits become cones and strips.

These are pure functions, and every proof about a sensor is here.
"""

"""Stage 3: which evidence is believed.

These are heuristics, and may be: they withhold or withdraw evidence, and never narrow it.
"""

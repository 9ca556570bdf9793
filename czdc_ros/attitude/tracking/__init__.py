"""Stage 4: believed evidence becomes sets, by Algorithm 1."""

"""The two examples of the paper, run with every filter."""

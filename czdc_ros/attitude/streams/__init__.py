"""Stage 1: raw samples become the gyro's frame and sums over windows.

All handling of stamps, holes and invalid values is here.
"""

"""Simulated vehicles with odometry, whose errors are within their profiles."""

from czdc_ros.recordings import Scenario

VEHICLES = {"ground_robot": "patrol", "drone": "drone", "car": "car"}  # profile: motion


def drive(profile: str, seconds: float, gnss: bool = False) -> Scenario:
    """A run of this length, with `gnss` also with a satellite receiver."""
    return Scenario(
        duration=seconds,
        motion=VEHICLES[profile],
        velocity_rate=20,
        gyro_noise_density=2.6e-4 if profile == "ground_robot" else 0.0,
        accel_noise_density=0.002,
        accel_offset=(0.1, -0.1, 0.1),
        accel_scale=0.005,
        gnss_rate=5.0 if gnss else 0.0,
        gnss_stamp_error=0.1,
    )

# A wheeled robot on a level floor. These limits are assumed:
#   - its speed is at most 1 m/s, so it may reverse at once from full speed;
#   - it may yaw in any way, but rocks in roll and pitch by at most 0.1 rad/s in the mean;
#   - it never turns faster than 6 rad/s;
#   - its accelerometer is off by at most 0.2 m/s^2, and its gyro keeps the default bounds.
# The magnetometer keeps the defaults, which a chassis and motors break unless it is calibrated:
#   czdc calibrate RECORDING --params ground_robot --output robot.yaml
# Checked in simulation only. docs/calibration.md has the derivation, to redo for other limits.
/**:
  ros__parameters:
    gyro:
      # The fastest turn. [rad/s]
      max_rate: 6.0

    accel:
      # A longer window gains less on the motion than it loses to the gyro's bias. [s]
      window: 6.0
      # Motion 0.069, accelerometer 0.021, gyro bias and noise 0.041, yaw leaking into tilt 0.040,
      # rocking 0.006. [rad]
      angle_bound: 0.18
      # The scale error is in the sum above. [s]
      angle_per_rate: 0.0

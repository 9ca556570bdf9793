# A multirotor in slow flight, as for inspection. These limits are assumed:
#   - its speed is at most 3 m/s, so it may reverse at once from full speed;
#   - it turns by at most 2 rad/s in the mean over 3 s, and never faster than 10 rad/s;
#   - its accelerometer is off by at most 0.2 m/s^2 and does not clip under vibration;
#   - its gyro's scale and axes are right within 1%, half the default; its bias and noise keep the
#     default bounds.
# Racing, aerobatics and fixed wings are outside them. The magnetometer keeps the defaults, which
# motor currents can break; calibrate it and mount it far from them:
#   czdc calibrate RECORDING --params drone --output my_drone.yaml
# Checked in simulation only. docs/calibration.md has the derivation, to redo for other limits.
/**:
  ros__parameters:
    gyro:
      # With the default, the tilt bound would often be too wide to give a heading.
      scale_bound: 0.01
      # The fastest turn. [rad/s]
      max_rate: 10.0

    accel:
      # A longer window gains little more on the motion than it loses to the gyro. [s]
      window: 8.0
      # Motion 0.154, accelerometer 0.021, gyro bias and noise 0.054, the scale error of the
      # latest turns 0.060. [rad]
      angle_bound: 0.29
      # gyro.scale_bound times half the window. [s]
      angle_per_rate: 0.04
      # A reversal between climb and descent 0.153, accelerometer 0.021, and room for the gyro.
      gravity_tolerance: 0.2

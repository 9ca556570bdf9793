# A road vehicle at any speed, with a consumer MEMS IMU. It needs a velocity, such as the wheels'.
# Replace each limit by the one in your data sheet or manual: docs/vehicles.md says where to look.
/**:
  ros__parameters:
    measurement: "inertial"

    gyro:
      # The zero-rate offset that is left after gyro.bias. [rad/s]
      bias_bound: 0.01
      # Constant errors of scale and axes, and what may vary on top of them.
      gain_bound: 0.015
      scale_bound: 0.002
      # What the body can do while samples are missing. [rad/s, rad/s^2]
      max_rate: 3.0
      max_acceleration: 50.0

    accel:
      # The zero-g offset [m/s^2], and the error of scale and axes.
      bias_bound: 0.2
      scale_bound: 0.01

    motion:
      # Unknown: a top speed this high would give no useful bound. [m/s]
      max_speed: 0.0
      # With velocity.standstill, a speed of zero then needs no yaw rate. [m]
      turn_radius: 3.0

    velocity:
      # The odometry's error [m/s], and what it gains per unit of speed.
      noise_bound: 0.3
      scale_bound: 0.02

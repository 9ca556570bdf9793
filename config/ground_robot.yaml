# A wheeled robot of up to 1 m/s, with a consumer MEMS IMU. Odometry is optional, and narrows the
# bounds; its standstills also keep the heading without a magnetometer.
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
      # [rad/s/sqrt(Hz)]
      noise_density: 2.6e-04
      # What the body can do while samples are missing. [rad/s, rad/s^2]
      max_rate: 6.0
      max_acceleration: 100.0

    accel:
      # The zero-g offset [m/s^2], and the error of scale and axes.
      bias_bound: 0.2
      scale_bound: 0.01

    motion:
      # [m/s]
      max_speed: 1.0

    velocity:
      # The odometry's error [m/s], and what it gains per unit of speed.
      noise_bound: 0.1
      scale_bound: 0.02
      # The robot stands while the odometry's summed travel and turn do.
      standstill: true

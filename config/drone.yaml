# A multirotor, a legged robot or a carried rig of up to 3 m/s, with a consumer MEMS IMU that does
# not clip under vibration. A velocity is optional, and narrows the bounds.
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
      max_rate: 10.0
      max_acceleration: 200.0

    accel:
      # The zero-g offset [m/s^2], and the error of scale and axes.
      bias_bound: 0.2
      scale_bound: 0.01

    motion:
      # [m/s]
      max_speed: 3.0

    velocity:
      # The odometry's error [m/s], and what it gains per unit of speed.
      noise_bound: 0.1
      scale_bound: 0.02

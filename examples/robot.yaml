# The robot of docs/vehicles.md, from its IMU's data sheet and its manual.
/**:
  ros__parameters:
    measurement: "inertial"
    use_mag: false
    gyro:
      bias_bound: 0.031
      gain_bound: 0.018
      scale_bound: 0.002
      noise_density: 1.8e-04
      saturation: 8.7
      max_rate: 6.0
      max_acceleration: 100.0
    accel:
      bias_bound: 0.34
      scale_bound: 0.015
      noise_density: 0.0016
    motion:
      max_speed: 1.5
    velocity:
      noise_bound: 0.05
      scale_bound: 0.02
      standstill: true
    mount:
      rpy: [3.141592653589793, 0.0, 0.0]
      xyz: [0.2, 0.0, 0.0]

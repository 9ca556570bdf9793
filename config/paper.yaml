# The attitude example of de Paula, Raimondo, Raffo and Teixeira; `czdc simulate --paper` makes
# its samples. The accelerometer carries C r1 and the magnetometer C r2, each axis within 0.15.
# The gyro has the ROS sign, the opposite of the paper's, and holds until the next stamp.
# Live, publish the vectors before the gyro sample of the same stamp. A later one serves the next
# tick, which leaves the first tick, and with it the mean volume, much wider.
/**:
  ros__parameters:
    measurement: "quadratic"
    reduction:
      max_constraints: 10
      max_generators: 30
    gyro:
      bias_bound: 0.0
      noise_bound: 0.003
      scale_bound: 0.0
      piecewise_constant: true
      max_interval: 0.25
      holds: "until_next"
    accel:
      window: 0.0
      axis_bound: 0.15
      reference: [1.0, 0.0, 0.0]
    mag:
      window: 0.0
      axis_bound: 0.15
      reference: [0.0, 1.0, 0.0]
    initial:
      centre: [0.1, 0.9, 0.1, 0.1]
      radius: 0.18

# Every parameter with its default. The defaults suit a hand-held MEMS IMU anywhere on Earth.
# The bounds are assumptions: docs/guarantee.md says what follows from them.
/**:
  ros__parameters:
    # Imu and MagneticField topics, or three of vectors. [imu, vectors]
    input: "imu"
    # Whether to use the magnetometer.
    use_mag: true
    # Whether to use a satellite receiver; the heading is then from true north.
    use_gnss: false
    # The world's axes. [enu, ned, nwu]
    world_frame: "enu"
    # Added to the yaw of every output. [rad]
    yaw_offset: 0.0
    # How far east of true north magnetic north is. [rad]
    declination: 0.0
    # Hard-iron offset, subtracted first. [sensor units]
    mag_bias_x: 0.0
    # Hard-iron offset, subtracted first. [sensor units]
    mag_bias_y: 0.0
    # Hard-iron offset, subtracted first. [sensor units]
    mag_bias_z: 0.0
    # Time between gyro samples, used instead of stamps; 0 uses stamps. [s]
    constant_dt: 0.0
    # Whether to publish fixed_frame to the IMU's frame.
    publish_tf: false
    # Publish the IMU's frame to fixed_frame instead.
    reverse_tf: false
    # The name of the world's frame.
    fixed_frame: "odom"
    # Take gravity out of imu/data.
    remove_gravity_vector: false
    # Take the gyro's estimated bias out of imu/data.
    remove_gyro_bias: false
    # Most ticks a second; samples in between are integrated. [Hz]
    max_tick_rate: 50.0
    # A vector stamped further than this from the gyro is not used. [s]
    max_sample_age: 0.5
    # How long a refused sensor must agree before it is trusted again. [s]
    recovery_time: 2.0
    # A contradiction that lasts this long restarts the estimator. [s]
    restart_time: 15.0
    # A stated cone around up, one derived from the limits of sensors and motion, or the paper's
    # per-axis bounds on known vectors. [cone, inertial, quadratic]
    measurement: "cone"
    # The solver of the linear programs. [kernel, highs, osqp]
    lp_backend: "kernel"

    reduction:
      # Constraints kept after each tick, at most.
      max_constraints: 10
      # Generators kept after each tick; at least max_constraints + 4.
      max_generators: 30

    gyro:
      # Known bias, subtracted first. [rad/s]
      bias: [0.0, 0.0, 0.0]
      # Matrix, by rows, applied after the bias is subtracted.
      gain: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
      # Bound on the norm of the bias left. [rad/s]
      bias_bound: 0.01
      # Inertial measurement: the most that the bias can be, if bias_bound proves wrong. [rad/s]
      max_bias: 0.15
      # Bound on the noise of each axis. [rad/s]
      noise_bound: 0.002
      # Bound on the error per unit of measured rate.
      scale_bound: 0.02
      # Bound on each column's norm in a constant matrix of scale and axis errors.
      gain_bound: 0.0
      # The noise's density, which bounds its integral; 0 for unknown. [rad/s/sqrt(Hz)]
      noise_density: 0.0
      # Promise that the sensor rests this long after the first sample, which measures the bias. [s]
      still_at_start: 0.0
      # Bound on how fast a bias measured at rest changes. [rad/s^2]
      bias_drift: 1.0e-05
      # Bound on the true rate while samples are missing or unusable. [rad/s]
      max_rate: 40.0
      # Bound on the body's angular acceleration; 0 for unknown. [rad/s^2]
      max_acceleration: 0.0
      # Bound on the drift from vibration above half the sample rate: pi x frequency x angle^2.
      # [rad/s]
      coning_bound: 0.0
      # Whether the rate is constant over each interval, as in a discrete-time model.
      piecewise_constant: false
      # A reading this large on one axis is taken as clipped. [rad/s]
      saturation: 34.0
      # The sensor's own time between samples; 0 learns it. [s]
      period: 0.0
      # A longer time between two samples is always a gap. [s]
      max_interval: 0.15
      # Missing time up to this long is bridged by the samples around it. [s]
      gap_tolerance: 0.02
      # Bound on the stamps' error; the outputs widen by the rate times this. [s]
      delay_bound: 0.0
      # Whether that error may change from sample to sample, which adds up.
      delay_varies: true
      # The interval whose mean rate a sample gives. [since_previous, until_next]
      holds: "since_previous"

    accel:
      # Known offset, subtracted first. [m/s^2]
      bias: [0.0, 0.0, 0.0]
      # Inertial measurement: bound on the norm of the constant offset left. [m/s^2]
      bias_bound: 0.2
      # Inertial measurement: bound on the error per unit of acceleration.
      scale_bound: 0.01
      # Inertial measurement: the noise's density. [m/s^2/sqrt(Hz)]
      noise_density: 0.002
      # Length of the average; 0 uses single samples. [s]
      window: 4.0
      # Bound on the angle between the average and up, at rest. [rad]
      angle_bound: 0.1
      # What that bound gains per rad/s of mean rate in the window. [s]
      angle_per_rate: 0.001
      # The reading's norm at rest. [m/s^2]
      gravity: 9.81
      # The average is refused when its norm is off by more than this share.
      gravity_tolerance: 0.15
      # Quadratic measurement: bound on each axis' error. [sensor units]
      axis_bound: 0.15
      # Quadratic measurement: the vector in ENU. [sensor units]
      reference: [1.0, 0.0, 0.0]

    mag:
      # Length of the average; 0 uses single samples. [s]
      window: 1.0
      # Bound on the angle between the average and the true field, at rest. [rad]
      angle_bound: 0.115
      # What that bound gains per rad/s of mean rate in the window. [s]
      angle_per_rate: 0.001
      # How far the field lags the gyro. [s]
      delay: 0.0
      # Matrix, by rows, applied after mag_bias_x/y/z is subtracted.
      soft_iron: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
      # The field's norm; 0 learns it. [sensor units]
      strength: 0.0
      # A field whose norm is off by this share, and by more than angle_bound allows, is refused.
      strength_tolerance: 0.1
      # Whether mag.dip is given; otherwise it is learnt.
      dip_known: false
      # The field's angle below the horizon. [rad]
      dip: 0.0
      # A field whose dip is off by this, and by more than angle_bound allows, is refused. [rad]
      dip_tolerance: 0.09
      # The field is refused when it turns by this more than the gyro allows. [rad]
      heading_tolerance: 0.35
      # On a refusal, what the field said for this long is withdrawn too. [s]
      lookback: 10.0
      # A refused field this long steady is learnt anew; 0 never. [s]
      relearn_time: 300.0
      # Quadratic measurement: bound on each axis' error. [sensor units]
      axis_bound: 0.15
      # Quadratic measurement: the vector in ENU. [sensor units]
      reference: [0.0, 1.0, 0.0]

    motion:
      # Bound on the speed of the body's origin; 0 for unknown. [m/s]
      max_speed: 0.0
      # Radius of a ball that the sensor stays in for 12 s; 0 for unknown. [m]
      reach: 0.0
      # The radius of the tightest turn; 0 if it can turn on the spot. [m]
      turn_radius: 0.0
      # The velocity is along the body's x within this and velocity.noise_bound; 0 for unknown.
      # [rad]
      sideslip: 0.0
      # With sideslip and GNSS: above this speed the vehicle goes forward. [m/s]
      max_reverse_speed: 5.0

    velocity:
      # Known factor that multiplies each sample first.
      scale: 1.0
      # The known latency of its stamps. [s]
      delay: 0.0
      # Bound on the norm of a sample's error. [m/s]
      noise_bound: 0.1
      # What that bound gains per unit of speed.
      scale_bound: 0.02
      # Bound on the error of its stamps after that latency. [s]
      delay_bound: 0.0
      # Whether the body is still while the odometry's travel and turn stand.
      standstill: false
      # The turn, and the travel, that the odometry can hide: one step. [rad, m]
      resolution: 0.0005

    gnss:
      # Bound on the norm of a velocity's error; 0 leaves them out. [m/s]
      velocity_bound: 1.0
      # Radius of a ball that the fixes' error stays in for any 12 s; 0 leaves them out. [m]
      position_bound: 5.0
      # The known latency of the velocity's stamps. [s]
      delay: 0.0
      # Bound on the error of any of its stamps after that. [s]
      delay_bound: 0.2
      # The antenna's position in the body's frame. [m]
      xyz: [0.0, 0.0, 0.0]

    mount:
      # The IMU's roll, pitch and yaw on the body, as in URDF. [rad]
      rpy: [0.0, 0.0, 0.0]
      # Bound on the error of mount.rpy. [rad]
      angle_bound: 0.0
      # The IMU's position in the body's frame. [m]
      xyz: [0.0, 0.0, 0.0]
      # The name of the body's frame, where there is a mount.
      frame: "base_link"
      # Whether the node takes the mount from /tf_static.
      from_tf: false

    initial:
      # The box's centre: x, y, z, w.
      centre: [0.0, 0.0, 0.0, 1.0]
      # The box's half width; 0 for no prior.
      radius: 0.0

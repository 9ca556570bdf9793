# What the inertial measurement keeps of a stretch of time, as a row of doubles.
#
# G turns the body into the gyro's frame, a is the measured force and w the integrated rate. A sum
# named `..._moment` is weighted by the time since the block's start.

cdef struct Block:
    double time, length  # of its end in the frame's time; in seconds
    Quat frame  # at its end
    double end_drift

    Vec force, force_moment  # the integral of G a
    Vec sampling  # by how much that may be off either way, if samples are not means but instants
    Vec[3] axes, axes_moment  # of G's columns
    Vec[9] gain, gain_moment  # of column k times w_j, at 3 j + k
    Vec removed, removed_moment  # of G times the bias that the frame left out
    Vec angle, offset  # of w and of that bias, in the body
    double drift, free, free_moment, lost, travel  # as in Moment
    double constant  # the drift less its free part: by the bias and the gain, and the noise
    double size  # the integral of |a|
    double force_error  # m/s that holes, and motion within an interval, may hide
    double force_stray  # the integral of how far the force's integral strays within intervals
    double interval  # the longest between two samples
    double sampling_size  # the integral of the norm of what `sampling` sums
    double split  # m/s by which the share of an interval that the end splits may be off
    double wiggle  # m/s by which the integral of G a strays from a straight line

    # At the end:
    Vec lever, velocity  # G (w x r), and G v of the body's origin
    double lever_error, velocity_error  # the second is infinite without a sample
    Vec near_force  # G a within velocity.delay_bound of the end is within `near_radius` of this
    double near_radius, near_rate


cdef tuple block_tuple(double span, Vec force, Vec* axes, Vec angle, Vec removed, double travel,
                       double drift):
    """A block as trust.bias takes it."""
    return (
        span, force.x, force.y, force.z, axes[0].x, axes[1].x, axes[2].x, axes[0].y, axes[1].y,
        axes[2].y, axes[0].z, axes[1].z, axes[2].z, angle.x + removed.x, angle.y + removed.y,
        angle.z + removed.z, removed.x, removed.y, removed.z, travel, drift,
    )

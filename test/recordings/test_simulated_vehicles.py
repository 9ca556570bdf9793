import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

from czdc_ros.recordings import Scenario, simulate

ERRORS = "gyro_bias gyro_noise gyro_scale accel_noise velocity_noise velocity_scale yaw_rate_noise"
EXACT = {**dict.fromkeys(ERRORS.split(), 0), "field_rate": 0}


class Drive:
    def __init__(self, **options):
        usual = {"motion": "car", "imu_rate": 50, "velocity_rate": 1e6, "duration": 30}
        self.samples = list(simulate(Scenario(**{**EXACT, **usual, **options})))
        self.rate = np.array([sample.rate for sample in self.samples])
        self.force = np.array([sample.acceleration for sample in self.samples])
        self.truth = Rotation.from_quat([sample.truth for sample in self.samples])
        read = [sample for sample in self.samples if sample.velocity is not None]
        self.t = np.array([sample.stamp_ns for sample in read]) / 1e9
        self.velocity = np.array([sample.velocity for sample in read])
        self.yaw_rate = np.array([sample.yaw_rate for sample in read])


@pytest.mark.parametrize(
    ("motion", "duration"),
    [("fast", 17), ("ground", 27), ("drone", 22), ("patrol", 68), ("car", 82)],
)
def test_the_velocity_is_the_integral_of_the_specific_force(motion, duration):
    run = Drive(motion=motion, duration=duration, imu_rate=200)
    linear = run.truth.apply(run.force) - (0, 0, 9.81)
    gained = cumulative_trapezoid(linear, run.t, axis=0, initial=0)
    # What is left is the trapezoids' own error.
    error = np.abs(run.truth.apply(run.velocity) - gained).max()
    assert error < 2e-4 * np.abs(run.velocity).max()
    np.testing.assert_allclose(run.yaw_rate, run.rate[:, 2], atol=1e-9)


def test_a_car_drives_fast_and_ahead_through_long_bends():
    run = Drive(duration=75)
    assert 10 < run.velocity[:, 0].max() <= 25
    assert np.abs(run.velocity[:, 1:]).max() < 1e-12
    assert 1 < np.abs(run.force[:, 1]).max() < 6


def test_a_patrol_stops_each_minute_and_its_odometry_then_reads_zero():
    noise = {"velocity_noise": 0.05, "yaw_rate_noise": 0.01}
    run = Drive(motion="patrol", duration=300, imu_rate=20, **noise)
    zero = ~run.velocity.any(axis=1) & (run.yaw_rate == 0)
    phase = run.t % 60
    assert zero[(phase > 0.1) & (phase <= 5)].all()
    assert not zero[phase > 5].any()
    assert np.abs(run.rate[zero]).max() < 1e-12
    assert np.linalg.norm(run.rate, axis=1).mean() == pytest.approx(0.1, abs=0.02)
    assert np.linalg.norm(run.velocity, axis=1).max() < 1


@pytest.mark.parametrize(("rate", "count"), [(0, 0), (1, 61), (20, 1201), (900, 3001)])
def test_the_velocity_has_its_own_rate_and_changes_no_other_reading(rate, count):
    run = Drive(velocity_rate=rate, duration=60, gyro_noise=0.01)
    assert len(run.t) == count
    without = Drive(velocity_rate=0, duration=60, gyro_noise=0.01)
    assert [tuple(s)[:7] for s in run.samples] == [tuple(s)[:7] for s in without.samples]


def test_errors_have_their_stated_sizes():
    exact = Drive()
    moving = exact.t > 3
    for corners, least in ((True, 0.2 - 1e-9), (False, 0)):
        errors = Drive(velocity_noise=0.2, corners=corners).velocity - exact.velocity
        sizes = np.linalg.norm(errors[moving], axis=1)
        assert least <= sizes.min() < 0.2 + 1e-9
        assert 0.199 < sizes.max() < 0.2 + 1e-9
    gain = np.array([[1.01, 0.02, 0], [0, 0.98, 0.03], [-0.01, 0, 1]])
    run = Drive(gyro_gain=tuple(gain.flat), accel_offset=(0.1, 0, -0.2), velocity_delay=0.1)
    np.testing.assert_allclose(run.rate, exact.rate @ gain.T, atol=1e-12)
    np.testing.assert_allclose(run.force, exact.force + np.array([0.1, 0, -0.2]), atol=1e-12)
    np.testing.assert_allclose(run.velocity[5:], exact.velocity[:-5], atol=1e-9)
    run = Drive(velocity_scale=0.02, accel_scale=0.01, corners=True)
    np.testing.assert_allclose(abs(run.force - exact.force), 0.01 * abs(exact.force), atol=1e-12)
    error = abs(run.velocity - exact.velocity)
    np.testing.assert_allclose(error, 0.02 * abs(exact.velocity), atol=1e-12)


@pytest.mark.parametrize(("corners", "spread"), [(False, 1), (True, 3**0.5)])
def test_a_noise_with_a_density_keeps_every_integral_within_six_sigma(corners, spread):
    densities = {"gyro_noise_density": 1e-3, "accel_noise_density": 1e-3, "gyro_noise": 1}
    run = Drive(motion="rest", start=(0, 0, 0, 1), duration=100, corners=corners, **densities)
    walk = np.cumsum(np.hstack([run.rate, run.force - (0, 0, 9.81)]), axis=0) * 0.02
    for steps in (*range(1, 70), 256, 1024, 2048, 4096):
        moves = (walk[steps:] - walk[:-steps]) / (1e-3 * np.sqrt(steps * 0.02))
        assert np.abs(moves).max() <= 6
        if steps < 70:
            assert np.sqrt(np.mean(moves**2)) == pytest.approx(0.9 * spread, rel=0.1)


def test_each_fault_lasts_as_long_as_asked():
    exact, span = Drive(), {"velocity_fault_from": 10.01, "velocity_fault_for": 5}
    during = (exact.t > 10.01) & (exact.t < 15.01)
    wrong = {
        "slip": exact.velocity + np.array([2, 0, 0]),
        "sign": -exact.velocity,
        "frozen": exact.velocity[500],
    }
    for fault, reading in wrong.items():
        expected = np.where(during[:, None], reading, exact.velocity)
        np.testing.assert_array_equal(Drive(velocity_fault=fault, **span).velocity, expected)
    np.testing.assert_array_equal(Drive(velocity_fault="stale", **span).t, exact.t[~during])


def test_a_seed_gives_what_the_first_release_gave():
    last = list(simulate(Scenario(motion="mixed", duration=130, imu_rate=20, seed=7)))[-1]
    assert last.velocity is None
    assert last.rate == pytest.approx((-0.127102, -0.162833, -0.111399), abs=1e-6)
    assert last.acceleration == pytest.approx((-3.594027, 8.20375, 3.750362), abs=1e-6)
    assert last.truth == pytest.approx((-0.094429, -0.525625, -0.722104, -0.439735), abs=1e-6)


def received(**options):
    quiet = {"gnss_rate": 10, "gnss_velocity_noise": 0, "gnss_position_noise": 0, "duration": 20}
    samples = [sample for sample in Drive(**quiet | options).samples if sample.fix]
    return np.array([s.gnss_velocity for s in samples]), np.array([s.fix for s in samples])


def on_earth(fixes):
    """Earth-centred positions on WGS 84, and the axes east, north and up at each."""
    latitude, longitude = np.radians(fixes[:, :2].T)
    axes = Rotation.from_euler("ZX", np.c_[longitude + np.pi / 2, np.pi / 2 - latitude])
    radius = 6378137 / np.sqrt(1 - 0.00669437999 * np.sin(latitude) ** 2)
    places = axes.apply([0, 0, 1]) * (radius + fixes[:, 2])[:, None]
    places[:, 2] -= 0.00669437999 * radius * np.sin(latitude)
    return places, axes


def test_a_receiver_changes_nothing_else_and_reads_the_world_velocity():
    run = Drive(duration=20)
    assert [tuple(s) for s in Drive(duration=20, gnss_rate=5).samples] == [*map(tuple, run.samples)]
    np.testing.assert_allclose(received()[0], run.truth.apply(run.velocity)[::5], atol=1e-9)
    np.testing.assert_allclose(received(gnss_delay=0.3)[0][3:], received()[0][:-3], atol=1e-9)


@pytest.mark.parametrize("motion", ["car", "ground"])
def test_the_fixes_are_the_integral_of_the_antennas_velocity(motion):
    options = {"gnss_antenna": (1, 0.5, 2), "gnss_origin": (-60, 179.9999, 3000), "gnss_rate": 50}
    velocity, fixes = received(motion=motion, duration=45, **options)
    places, axes = on_earth(fixes)
    way = cumulative_trapezoid(axes.apply(velocity), dx=0.02, axis=0, initial=0)
    np.testing.assert_allclose(places - places[0], way, atol=0.002)
    assert np.abs(velocity - received(motion=motion, duration=45, gnss_rate=50)[0]).max() > 0.05


def test_a_receivers_errors_reach_their_limits():
    velocity, fixes = received(corners=True)
    noisy, off = received(corners=True, gnss_velocity_noise=0.5, gnss_position_noise=2)
    np.testing.assert_allclose(np.linalg.norm(noisy - velocity, axis=1), 0.5)
    np.testing.assert_allclose(
        np.linalg.norm(on_earth(off)[0] - on_earth(fixes)[0], axis=1), 2, 1e-5
    )
    late = received(corners=True, gnss_stamp_error=0.2)[1]
    assert min(np.abs(a[2:] - b[:-2]).max() for a, b in ((late, fixes), (fixes, late))) < 1e-7


def test_a_receivers_faults():
    velocity, fixes = received()
    when = {"gnss_fault_from": 9.95, "gnss_fault_for": 5}
    assert np.array_equal(
        received(gnss_fault="outage", **when)[1], np.delete(fixes, np.s_[100:150], 0)
    )
    assert np.array_equal(received(gnss_fault="frozen", **when)[1][99:150], fixes[[99] * 51])
    assert np.array_equal(received(gnss_fault="ned")[0], velocity[:, [1, 0, 2]] * (1, 1, -1))
    jumped = on_earth(received(gnss_fault="jump", **when)[1])[0] - on_earth(fixes)[0]
    assert np.linalg.norm(jumped, axis=1)[[99, 100, 149, 150]] == pytest.approx(
        [0, 10, 10, 0], 1e-5
    )

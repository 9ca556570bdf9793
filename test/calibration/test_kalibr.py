import numpy as np
import pytest
from calibration_runs import record

from czdc_ros.attitude import AttitudeConfig, load_config
from czdc_ros.calibration import calibrate
from czdc_ros.cli.main import main

GIVEN = """\
accelerometer_noise_density: 4e-3  # m/s^2/sqrt(Hz)
accelerometer_random_walk: 1.0e-2
gyroscope_noise_density: 1.0e-5
gyroscope_random_walk: 4.0e-05
rostopic: /imu0
update_rate: 200.0
"""
INTRINSICS = """\
gyroscopes:
  M: [[1.01, 0, 0], [0.002, 0.99, 0], [0, 0, 1]]
  C_gyro_i: [[1, -0.004, 0], [0.004, 1, 0], [0, 0, 1]]
accelerometers: {M: [[1.02, 0, 0], [0, 1, 0], [0, 0, 1]]}
"""


def section(name, text):
    return f"{name}:\n" + "".join(f"  {line}\n" for line in text.splitlines())


TWO = section("imu0", GIVEN.replace("4e-3", "1").replace("/imu0", "/other")) + section(
    "imu1", GIVEN
)


def run(tmp_path, text, *flags):
    (tmp_path / "imu.yaml").write_text(text)
    paths = ["--kalibr", str(tmp_path / "imu.yaml"), "--output", str(tmp_path / "out.yaml")]
    return main(["calibrate", *paths, *flags])


@pytest.mark.parametrize("text", [GIVEN, "%YAML:1.0 # OpenCV\n" + section("imu0", GIVEN), TWO])
def test_the_file_alone_gives_densities_and_drifts(tmp_path, text):
    assert run(tmp_path, text, "--imu-topic", "imu0", "-p", "use_mag:=false") == 0
    config = load_config(tmp_path / "out.yaml")
    assert (config.gyro.noise_density, config.accel.noise_density) == (1e-5, 4e-3)
    assert config.gyro.bias_drift * 60 == pytest.approx(6 * 4e-5 * 60**0.5, rel=0.01)
    assert config.accel.bias_bound == pytest.approx(6 * 1e-2 * 60**0.5, rel=0.01)
    assert not config.use_mag


def test_the_gain_undoes_kalibrs_model_of_the_gyro(tmp_path):
    assert run(tmp_path, section("imu0", GIVEN + INTRINSICS)) == 0
    config = load_config(tmp_path / "out.yaml")
    reading = np.array([[1.01, 0, 0], [0.002, 0.99, 0], [0, 0, 1]]) @ (1, 0.004, 0)
    assert np.reshape(config.gyro.gain, (3, 3)) @ reading == pytest.approx((1, 0, 0), abs=1e-5)
    assert config.accel.scale_bound == pytest.approx(0.03, rel=0.01)


def test_a_recording_widens_a_density_and_never_narrows_one(tmp_path):
    (tmp_path / "imu.yaml").write_text(GIVEN)
    base = AttitudeConfig(measurement="inertial")
    rest = record("rest", duration=15, accel_noise=0.01)
    config = calibrate([rest], base, kalibr=tmp_path / "imu.yaml").config
    assert config.gyro.noise_density > 1e-4
    assert config.accel.noise_density == 4e-3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not Kalibr's file"),
        ("cam0: {rostopic: /cam0}", "not Kalibr's file"),
        ("a: [", "not valid YAML"),
        ("a: &a [*a]", "limit"),
        (TWO, "--imu-topic: /other, /imu0"),
        (GIVEN.replace("gyroscope_noise", "gyro_noise"), "gyroscope_noise_density is missing"),
        (GIVEN.replace("4e-3", "-1"), "accelerometer_noise_density must be"),
        (GIVEN.replace("4e-3", "[1, 2]"), "accelerometer_noise_density must be"),
        (GIVEN.replace("4e-3", "400"), "accelerometer_noise_density must be"),
        (GIVEN.replace("4.0e-05", ".nan"), "gyroscope_random_walk must be"),
        (GIVEN + "gyroscopes: {M: [1, 2]}", "gyroscopes.M must be"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, capsys, text, message):
    assert run(tmp_path, text) == 2
    error = capsys.readouterr().err
    assert "imu.yaml" in error
    assert message in error
    assert not (tmp_path / "out.yaml").exists()


def test_something_must_be_given_and_the_file_is_never_replaced(tmp_path, capsys):
    assert main(["calibrate", "--output", str(tmp_path / "out.yaml")]) == 2
    assert "--kalibr" in capsys.readouterr().err
    assert run(tmp_path, GIVEN, "--output", str(tmp_path / "imu.yaml"), "--force") == 2
    assert (tmp_path / "imu.yaml").read_text() == GIVEN

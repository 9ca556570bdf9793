import pytest

from czdc_ros.attitude import AttitudeConfig, load_config
from czdc_ros.attitude.config import PARAMETERS
from czdc_ros.attitude.config_file import read_values
from czdc_ros.errors import ConfigError


def test_the_default_file_lists_every_parameter_at_its_default():
    assert set(read_values("attitude")) == set(PARAMETERS)
    assert load_config("attitude") == AttitudeConfig()


def test_an_integer_is_accepted_where_a_float_is_meant():
    config = AttitudeConfig().updated({"accel.window": 3, "gyro.bias": [0, 0, 0]})
    assert repr((config.accel.window, config.gyro.bias)) == "(3.0, (0.0, 0.0, 0.0))"


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("gyro.noise_bound", -1, "from 0 to 1 rad/s, got -1"),
        ("gyro.noise_bound", float("nan"), "finite"),
        ("gyro.bias", [0, 0], "list of 3"),
        ("reduction.max_generators", 12, r"max_constraints \+ 4 = 14"),
        ("reduction.max_constraints", 2.5, "an integer"),
        ("world_frame", "up", "enu, ned, nwu"),
        ("use_mag", 1, "true or false"),
        ("gyro.noise_bund", 1, "did you mean gyro.noise_bound"),
        ("mag.soft_iron", [0] * 9, "invertible"),
        ("initial.radius", 0.1, "quadratic"),
    ],
)
def test_a_bad_value_is_one_line_with_its_name_and_what_is_allowed(name, value, words):
    with pytest.raises(ConfigError, match=f"^parameter {name} .*{words}.*$"):
        AttitudeConfig().updated({name: value})

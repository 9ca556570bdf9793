"""Parameter files as people save them."""

import pytest

from czdc_ros.attitude import AttitudeConfig, load_config
from czdc_ros.attitude.config_file import format_config, parse_assignments
from czdc_ros.errors import ConfigError

CLEAN = """# ±2°
/**:
    ros__parameters:
        use_mag: false
        fixed_frame: café
        max_tick_rate: 25
        gyro:
            bias: [1e-3, -0.002, 0]
"""
EXPECTED = AttitudeConfig().updated(
    {"use_mag": False, "fixed_frame": "café", "max_tick_rate": 25.0, "gyro.bias": (1e-3, -2e-3, 0)}
)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "robot.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "robot.yaml")

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(load, encoding):
    assert load(CLEAN, encoding) == EXPECTED


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("\n", "\r\n"),
        ("\n", "  \n\n"),
        ("    ", "\t"),
        (" ", "\u00a0"),
        ("false", "False"),
        ("gyro:\n            bias", "gyro.bias"),
        ("/**", "czdc_attitude"),
        ("/**", "/robot/czdc_attitude"),
        ("/**", "imu_filter"),
        ("/**:\n    ros__parameters:\n", ""),
        ("# ±2°", "other:\n    ros__parameters:\n        speed: 1"),
        ("use_mag", "gain: 0.1\n        use_sim_time: true\n        use_mag"),
    ],
)
def test_other_spellings_give_the_same(load, old, new):
    assert load(CLEAN.replace(old, new)) == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("- 1", "name: value"),
        ("use_mag: [", "not valid YAML.*line 1"),
        ("fixed_frame: 2024-13-01", "not valid YAML"),
        ("use_mag: true\nuse_mag: false", "use_mag is given twice"),
        ("gyro.max_rate: 1\ngyro:\n  max_rate: 2", "gyro.max_rate is given twice"),
        ("yaw_offset: 0,25", "yaw_offset must be a finite number.*'0,25'"),
        ("yaw_offset:", "yaw_offset must be"),
        ("use_mags: true", "did you mean use_mag"),
        (CLEAN + "declination: 0.1", "declination must be indented"),
        ("a:\n ros__parameters:\n  x: 1\nb:\n ros__parameters:\n  x: 1", "no section"),
    ],
)
def test_a_mistake_is_named_in_one_line(load, text, cause):
    with pytest.raises(ConfigError, match=cause) as caught:
        load(text)
    assert "\n" not in str(caught.value)


def test_shipped_files_are_found_by_name_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_config("attitude") == AttitudeConfig()
    assert load_config("paper") == load_config("config/paper.yaml") != AttitudeConfig()
    for missing in ("papr", "x" * 5000):
        with pytest.raises(ConfigError, match=r"shipped ones are .*paper"):
            load_config(missing)


def test_assignments_override_the_file():
    values = parse_assignments(["gyro.noise_bound:=1e-4", "gyro.bias:=[0, 0, 0.5]"])
    gyro = load_config("paper", values).gyro
    assert (gyro.noise_bound, gyro.bias, gyro.holds) == (1e-4, (0, 0, 0.5), "until_next")
    for wrong, cause in (("use_mag=false", "NAME:=VALUE"), ("gyro.bias:=[0,", "gyro.bias")):
        with pytest.raises(ConfigError, match=cause):
            parse_assignments([wrong])


@pytest.mark.parametrize("frame", ["map", "true", 'a"b\\n #c', "café"])
def test_a_written_file_reads_back_exactly(load, frame):
    config = EXPECTED.updated({"fixed_frame": frame, "gyro.bias_drift": 1e-7, "yaw_offset": 1 / 3})
    assert load(format_config(config.values(), "two\nlines")) == config

"""Parameter files as people save them."""

import pytest

from czdc_ros.attitude import AttitudeConfig, load_config
from czdc_ros.attitude.config_file import format_config, parse_assignments, read_file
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
        ("false", "n"),
        ("false", "'false'"),
        ("25", '"25"'),
        ("-0.002", "'-2e-3'"),
        ("use_mag", "world_frame: ENU\n        use_mag"),
        ("-0.002", "-.002"),
        ("/**", "/*/czdc_attitude"),
        ("/**", "/robot/**"),
        ("/**", "renamed"),
        ("/**:", "/**:\n    ros__parameters:\n        use_sim_time: true\nimu_filter:"),
        ("use_mag", "use_magnetic_field_msg: true\n        use_mag"),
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


def sections(tmp_path, texts):
    path = tmp_path / "sections.yaml"
    path.write_text("".join(f"{name}: {{ros__parameters: {{{v}}}}}\n" for name, v in texts.items()))
    return path


@pytest.mark.parametrize("leaf", ["czdc_attitude", "**", "imu_filter_madgwick"])
def test_two_robots_are_never_merged(tmp_path, leaf):
    path = sections(tmp_path, {f"/a/{leaf}": "world_frame: ned", f"/b/{leaf}": "yaw_offset: 1"})
    with pytest.raises(ConfigError, match=r"--node: /a/.*, /b/"):
        load_config(path)
    notes = []
    first = load_config(path, node="a/czdc_attitude", notify=notes.append)
    assert first == AttitudeConfig(world_frame="ned")
    assert len(notes) == ("imu" in leaf)
    with pytest.raises(ConfigError, match="no section for /c/czdc_attitude"):
        load_config(path, node="/c/czdc_attitude", notify=notes.append)


MIXED = """
/a/czdc_attitude: {ros__parameters: {yaw_offset: 1.0, declination: 1.0}}
/**: {ros__parameters: {yaw_offset: 2.0, use_mag: false}}
/*/czdc_attitude: {ros__parameters: {max_tick_rate: 3.0}}
/a/**: {ros__parameters: {gyro: {max_rate: 4.0}}}
a: {b: {czdc_attitude: {ros__parameters: {use_mag: true}}}}
czdc_attitude: {ros__parameters: {yaw_offset: 5.0}}
"""


@pytest.mark.parametrize("space", ["", "/a", "/a/b", "/c"])
def test_sections_apply_as_they_do_in_ros(tmp_path, monkeypatch, space):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    rclpy = pytest.importorskip("rclpy")
    from rclpy.node import Node

    (path := tmp_path / "mixed.yaml").write_text(MIXED)
    context = rclpy.Context()
    arguments = ["test", "--ros-args", "--params-file", str(path)]
    rclpy.init(
        args=arguments,
        context=context,
        domain_id=97,
        signal_handler_options=rclpy.SignalHandlerOptions.NO,
    )
    node = Node("czdc_attitude", namespace=space, context=context, start_parameter_services=False)
    given = {name: given.value for name, given in node._parameter_overrides.items()}
    node.destroy_node()
    context.shutdown()
    assert read_file(path, f"{space}/czdc_attitude").values == given


def test_a_section_that_is_left_out_is_named(tmp_path):
    texts = {
        "/**": "yaw_offset: 1",
        "imu_filter": "use_mag: no",
        "ekf": "publish_tf: y, a: 1, b: 2",
    }
    with pytest.warns(UserWarning, match="/imu_filter .* use_mag") as caught:
        assert load_config(sections(tmp_path, texts)) == AttitudeConfig(yaw_offset=1)
    assert len(caught) == 1


def test_what_differs_from_madgwick_s_filter_gives_a_notice():
    notes = []
    given = {"use_magnetic_field_msg": True, "world_frame": "ned", "declination": 0.1}
    load_config(None, given, notify=notes.append)
    assert ["use_magnetic_field_msg" in notes[0], "declination" in notes[1]] == [True, True]


LAUGHS = ", ".join(f"&a{k + 1} [{', '.join([f'*a{k}'] * 9)}]" for k in range(6))


@pytest.mark.parametrize(
    "value", [f"[&a0 [1], {LAUGHS}]", "&a [*a]", "[" * 999 + "]" * 999, str([1] * 9999)], ids=len
)
def test_oversized_yaml_is_refused_in_a_short_line(load, value):
    for read in (
        lambda: load(f"gyro.bias: {value}"),
        lambda: parse_assignments([f"gyro.bias:={value}"]),
    ):
        with pytest.raises(ConfigError, match="over the limit") as caught:
            read()
        assert len(str(caught.value)) < 300

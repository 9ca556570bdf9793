import json
import subprocess
import sys

import pytest
import yaml
from calibration_runs import BIAS, FLAWS, record

from czdc_ros.attitude import load_config
from czdc_ros.cli.main import main
from czdc_ros.recordings import write_recording


def run(*arguments):
    return main(["calibrate", *map(str, arguments)])


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibrate") / "odd\nname\x07.csv"
    write_recording(path, record("tumble", duration=30, **FLAWS))
    return path


def test_the_file_keeps_its_base_and_names_what_is_open(recording, tmp_path, capsys):
    output = tmp_path / "out.yaml"
    base = ("--params", "drone", "-p", "world_frame:=ned")
    assert run(recording, "--no-truth", *base, "--output", output) == 0
    config = load_config(output)
    assert config.accel.angle_bound == load_config("drone").accel.angle_bound
    assert config.world_frame == "ned"
    assert config.gyro.bias == pytest.approx(BIAS, abs=3e-4)
    for text in (capsys.readouterr().out, output.read_text()):
        assert "Not determined" in text
        assert "gyro.scale_bound" in text


def test_ros_reads_the_file(recording, tmp_path):
    parameter = pytest.importorskip("rclpy.parameter")
    output = tmp_path / "out.yaml"
    assert run(recording, "--output", output) == 0
    read = parameter.parameter_dict_from_yaml_file(str(output), use_wildcard=True)
    expected = load_config(output)
    assert read["mag.strength"].value.double_value == expected.mag.strength
    assert tuple(read["gyro.bias"].value.double_array_value) == expected.gyro.bias


@pytest.mark.parametrize("name", ["run.mcap", "run.db3"])
def test_a_bag_gives_what_the_csv_gives(recording, tmp_path, name):
    write_recording(tmp_path / name, record("tumble", duration=30, **FLAWS))
    found = []
    for source in (recording, tmp_path / name):
        assert run(source, "--output", tmp_path / "out.yaml") == 0
        found.append(yaml.safe_load((tmp_path / "out.yaml").read_text())["/**"]["ros__parameters"])
    for group in ("gyro", "accel", "mag"):
        for key, value in found[0][group].items():
            assert found[1][group][key] == pytest.approx(value, rel=0.02, abs=1e-9)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--margin", "0.5"), "--margin"),
        (("--bias-change", "nan"), "--bias-change"),
        (("--skip", "9-3"), "--skip takes"),
        (("--skip", "1-2@2"), "outside"),
        (("--params", "paper"), "must be cone"),
        (("-p", "accel.window:=60"), "accel.window"),
    ],
)
def test_a_mistake_leaves_the_old_file(recording, tmp_path, capsys, flags, message):
    output = tmp_path / "out.yaml"
    output.write_text("old")
    assert run(recording, *flags, "--output", output) == 2
    assert message in capsys.readouterr().err
    assert output.read_text() == "old"


def test_an_edited_file_is_replaced_only_by_force(tmp_path, capsys):
    write_recording(tmp_path / "rest.csv", record("rest", duration=8))
    output = tmp_path / "out.yaml"
    command = tmp_path / "rest.csv", "--output", output
    assert run(*command) == 0
    written = output.read_bytes()
    output.write_bytes(written.replace(b"\n", b"\r\n"))
    assert run(*command) == 0
    for edited in (
        written + b"    use_mag: false\n",
        written.replace(b"noise_bound: 0.0", b"noise_bound: 0.1"),
        b"# Mine\n" + written,
        written[: written.index(b"# Checksum")],
    ):
        output.write_bytes(edited)
        assert run(*command) == 2
        assert "--force" in capsys.readouterr().err
        assert output.read_bytes() == edited
    assert run(*command, "--force") == 0
    assert output.read_bytes() == written


def test_no_input_is_overwritten(recording, tmp_path):
    base = tmp_path / "base.yaml"
    base.write_text("use_mag: false\n")
    for output in (recording, base):
        before = output.read_bytes()
        assert run(recording, "--params", base, "--output", output) == 2
        assert output.read_bytes() == before


def test_one_real_trial_calibrates_another(shared_data, tmp_path):
    trials, params, rows = shared_data / "recordings", tmp_path / "p.yaml", tmp_path / "rows.csv"
    scored = trials / "broad_11_slow_translation.csv"
    assert run(trials / "broad_02_slow_rotation.csv", "--output", params) == 0
    main(["replay", str(scored), "--params", str(params), "--output", str(rows)])
    command = [sys.executable, shared_data.parent / "score.py", scored, rows]
    score = json.loads(subprocess.check_output(command))
    assert [score[f"{kind}_misses"] for kind in ("tilt", "heading", "angle", "hull")] == [0] * 4
    assert score["ok_share"] > 0.9
    assert score["tilt_bound_median"] <= 3.5
    assert score["heading_bound_median"] <= 22


def test_real_faults_are_named(shared_data, tmp_path, capsys):
    output = tmp_path / "out.yaml"
    assert run(shared_data / "bags" / "cabrillo_bno085", "--output", output) == 2
    assert "removed gravity" in capsys.readouterr().err
    assert not output.exists()
    assert (
        run(shared_data / "recordings" / "broad_28_stationary_magnet.csv", "--output", output) == 0
    )
    assert "disturbed" in capsys.readouterr().out
    assert load_config(output).mag == load_config().mag

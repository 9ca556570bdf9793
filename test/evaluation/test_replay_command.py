"""czdc replay from file to file."""

import csv
import json
import math
import os
import re
import shutil
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from rosbags.highlevel import AnyReader

from czdc_ros.attitude import AttitudeConfig, AttitudeEstimator
from czdc_ros.cli.main import main
from czdc_ros.errors import InputError
from czdc_ros.evaluation.estimates_csv import EstimateWriter
from czdc_ros.evaluation.replay import estimates, feed
from czdc_ros.recordings import Scenario, open_recording, simulate, simulate_paper, write_recording

COLUMNS = (
    "t,status,qx,qy,qz,qw,qx_lo,qy_lo,qz_lo,qw_lo,qx_hi,qy_hi,qz_hi,qw_hi,"
    "tilt_bound,heading_bound,angle_bound,heading_reference,faults"
)


def test_the_csv_holds_each_estimate_exactly(tmp_path, ticks):
    with EstimateWriter(tmp_path / "out.csv") as writer:
        for tick in ticks:
            writer.write(tick)
    header, *rows = csv.reader((tmp_path / "out.csv").read_text().splitlines())
    assert ",".join(header) == COLUMNS
    for row, t in zip(rows, ticks, strict=True):
        bounds = t.tilt_bound, t.heading_bound, t.angle_bound
        assert (Decimal(row[0]) * 10**9, row[1]) == (t.stamp_ns, t.status)
        assert [*map(float, row[2:17])] == [*t.orientation, *t.lower, *t.upper, *bounds]


def test_the_estimator_never_sees_the_truth(samples, ticks):
    blind = [sample._replace(truth=None, recorded=(0, 0, 0, 1)) for sample in samples[:1200]]
    assert list(estimates(blind, AttitudeConfig())) == ticks[:300]


def test_csv_mcap_and_sqlite3_give_the_same(tmp_path, short, replay_json):
    results = []
    for name in ("in.csv", "in.mcap", "in.db3"):
        write_recording(tmp_path / name, open_recording(short))
        summary = replay_json(tmp_path / name, "--output", tmp_path / "out.csv", "--compare")
        del summary["name"], summary["timing"]
        results.append((summary, (tmp_path / "out.csv").read_text()))
    assert results[0][0]["verdict"] == "held"
    assert results[0] == results[1] == results[2]


def test_a_shipped_name_and_assignments_set_parameters(tmp_path, short, replay_json):
    write_recording(tmp_path / "paper.csv", simulate_paper(0, 60))
    exact = "--truth-uncertainty", 1e-9, "--truth-timing-uncertainty", 0
    paper = replay_json(tmp_path / "paper.csv", "--params", "paper", "--compare", *exact)
    assert (paper["verdict"], paper["scored_ticks"], paper["comparisons"]) == ("held", 61, [])
    assert replay_json(short, "-p", "max_tick_rate:=10")["ticks"] == 71


def test_exit_codes(short, replay_json):
    assert replay_json(short)["code"] == replay_json(short, "--no-truth")["code"] == 0
    missed = replay_json(short, "--truth-world-offset", 20, 0, 0)
    assert (missed["code"], missed["verdict"]) == (1, "missed")


def test_removed_gravity_ends_with_its_message(tmp_path, replay, replay_json):
    still = simulate(Scenario(duration=7, imu_rate=100))
    write_recording(tmp_path / "in.csv", (s._replace(acceleration=(0.01, 0, 0.02)) for s in still))
    code, text = replay(tmp_path / "in.csv")
    assert code == 1
    assert "removed gravity" in text.splitlines()[-1]
    summary = replay_json(tmp_path / "in.csv")
    assert (summary["verdict"], summary["tilt_bound_median"]) == ("no_guarantee", None)
    assert "removed gravity" in summary["message"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--output", "in.csv"], "would overwrite the input"),
        (["--report", "in.csv"], "would overwrite the input"),
        (["--params", "p.yaml", "--report", "p.yaml"], "would overwrite the input"),
        (["--output", "out.csv", "--report", "out.csv"], "two outputs"),
        (["--output", "out.csv", "--output", "no/out.mcap"], "does not exist"),
        (["--output", "out.csv", "--report", "no/out.html"], "does not exist"),
        (["--output", "out.bag"], "cannot write .bag"),
        (["--output", ""], "need a name"),
        (["in.csv", "--output", "out.csv"], "{name}"),
        (["--jobs", "0"], "--jobs"),
        (["--min-guaranteed", "50"], "from 0 to 1"),
        (["-p", "gyro.bias_bound:=-1"], "gyro.bias_bound"),
        (["--params", "missing"], "paper"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(
    tmp_path, monkeypatch, short, replay, arguments, cause
):
    monkeypatch.chdir(tmp_path)
    shutil.copy(short, "in.csv")
    (tmp_path / "p.yaml").write_text("use_mag: true")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    code, text = replay("in.csv", *arguments)
    assert (code, len(text.splitlines())) == (2, 1)
    assert cause in text
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failure_half_way_keeps_the_earlier_output(tmp_path, ticks):
    def fail():
        with EstimateWriter(tmp_path / "out.csv") as writer:
            writer.write(ticks[0])
            raise InputError("a bad row")

    (tmp_path / "out.csv").write_text("earlier")
    with pytest.raises(InputError):
        fail()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_many_recordings_in_parallel_with_a_bad_one(tmp_path, short):
    (tmp_path / "again").mkdir()
    (tmp_path / "bad.csv").write_text("no,recording\n")
    shutil.copy(short, tmp_path / "again")
    command = [sys.executable, "-m", "czdc_ros.cli", "replay", short, "bad.csv", "again/short.csv"]
    command += ["--jobs", "2", "--output", "{name}_out.csv", "--json"]
    root = os.path.dirname(os.path.dirname(sys.modules["czdc_ros"].__file__))
    environment = {**os.environ, "PYTHONPATH": root + os.pathsep + os.getenv("PYTHONPATH", "")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    result = json.loads(done.stdout)
    assert (done.returncode, result["passed"]) == (2, False)
    assert [r["verdict"] for r in result["recordings"]] == ["held", "error", "held"]
    assert len({tuple(r) for r in result["recordings"]}) == 1
    first, second = (path.read_text() for path in tmp_path.glob("short*_out.csv"))
    assert first == second
    assert not list(tmp_path.glob("bad_out*"))


def test_many_recordings_give_one_table(tmp_path, short, replay):
    brief = tmp_path / "brief\x1b[2J.csv"
    write_recording(brief, simulate(Scenario(duration=1)))
    code, text = replay(short, brief, "--jobs", 1)
    lines = text.splitlines()
    assert code == 1
    assert "PASS held" in lines[1]
    assert "FAIL no_guarantee" in lines[2]
    assert lines[-1] == "1 of 2 recordings passed"
    assert "\x1b" not in text
    assert replay(short, short, "--jobs", 1)[0] == 0


def test_a_plain_replay_loads_no_optional_package(tmp_path, short):
    script = (
        "import sys; from czdc_ros.cli.main import main; assert not main(sys.argv[1:]);"
        "heavy = {'plotly', 'vqf', 'ahrs', 'joblib', 'tqdm', 'rosbags', 'rclpy', 'sympy'};"
        "sys.exit(' '.join(heavy & sys.modules.keys()) or None)"
    )
    arguments = "replay", short, "--output", tmp_path / "out.csv"
    done = subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")


def test_only_the_report_needs_a_package_from_pypi(tmp_path, short, replay):
    script = (
        "import sys; absent = 'plotly vqf ahrs joblib tqdm rosbags orjson osqp lz4 flint'.split();"
        "sys.modules.update(dict.fromkeys(absent)); from czdc_ros.cli.main import main;"
        "sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "replay", short, short, "--jobs=2"]
    command += ["--output", tmp_path / "{name}.csv", "--report", tmp_path / "{name}.html"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (2, "")
    assert re.search("no report; the estimates are written.* pip install .*plotly", done.stdout)
    assert "VQF is left out" in done.stdout
    replay(short, "--output", tmp_path / "usual.csv")
    tables = [
        np.loadtxt(tmp_path / name, delimiter=",", skiprows=1, usecols=range(2, 17))
        for name in ("usual.csv", "short.csv", "short-2.csv")
    ]
    assert tables[0].tolist() == tables[1].tolist() == tables[2].tolist()


def test_the_node_s_name_chooses_a_section_and_notices_are_notes(tmp_path, short, replay_json):
    path = tmp_path / "robots.yaml"
    section = "/r{0}/czdc_attitude: {{ros__parameters: {{max_tick_rate: {0}0, zeta: 0}}}}\n"
    path.write_text(section.format(1) + section.format(2))
    summary = replay_json(short, "--params", path, "--node", "/r1/czdc_attitude")
    assert summary["ticks"] == 71
    assert "zeta" in summary["notes"][0]


@pytest.fixture(scope="module")
def bag(tmp_path_factory, short, replay):
    """The output's messages by topic, each with its bytes."""
    path = tmp_path_factory.mktemp("bag") / "out"
    settings = "-p", "publish_tf:=true", "-p", "remove_gravity_vector:=true"
    assert replay(short, "--output", path, *settings)[0] == 0
    assert list(path.glob("*.mcap"))
    topics = {}
    with AnyReader([path]) as reader:
        for connection, _, data in reader.messages():
            message = reader.deserialize(data, connection.msgtype)
            topics.setdefault(connection.topic, []).append((message, bytes(data)))
    return topics


def numbers(value):
    return tuple(getattr(value, axis) for axis in "xyzw" if hasattr(value, axis))


def stamp(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def test_the_bag_holds_the_node_s_topics(bag, short):
    ticks = list(estimates(open_recording(short)))
    for topic, expected in {
        "orientation": lambda t: t.orientation,
        "hull/lower": lambda t: t.lower,
        "hull/upper": lambda t: t.upper,
        "error_bound": lambda t: (t.tilt_bound, t.heading_bound, t.angle_bound),
        "rpy/lower": lambda t: t.rpy_bounds()[0],
        "rpy/upper": lambda t: t.rpy_bounds()[1],
    }.items():
        written = [
            (stamp(m), m.header.frame_id, numbers(getattr(m, "vector", None) or m.quaternion))
            for m, _ in bag[f"/attitude/{topic}"]
        ]
        assert written == [(tick.stamp_ns, "odom", expected(tick)) for tick in ticks]
    estimator, forces = AttitudeEstimator(), []
    rows = zip(open_recording(short), bag["/imu/data"], bag["/tf"], strict=True)
    for sample, (imu, _), (tf, _) in rows:
        feed(estimator, sample)
        latest = estimator.latest()
        assert (stamp(imu), numbers(imu.angular_velocity)) == (sample.stamp_ns, sample.rate)
        assert numbers(imu.orientation) == latest.orientation
        assert numbers(tf.transforms[0].transform.rotation) == latest.orientation
        assert tuple(imu.orientation_covariance[::4]) == latest.variances()
        forces.append(math.hypot(*numbers(imu.linear_acceleration)))
    assert np.median(forces) < 2
    reports = [message.status[0] for message, _ in bag["/diagnostics"]]
    assert [(r.level, r.message) for r in (reports[0], reports[-1])] == [
        (1, "initializing"),
        (0, "ok"),
    ]


def test_with_a_mount_the_bag_is_in_the_body_s_frame(tmp_path, short, replay):
    mount = "-p", f"mount.rpy:=[{math.pi}, 0, 0]", "-p", "publish_tf:=true"
    replay(short, "--output", tmp_path / "out", *mount)
    with AnyReader([tmp_path / "out"]) as reader:
        last = {link.topic: (data, link.msgtype) for link, _, data in reader.messages()}
        imu, tf = (reader.deserialize(*last[topic]) for topic in ("/imu/data", "/tf"))
    *_, sample = open_recording(short)
    assert imu.header.frame_id == tf.transforms[0].child_frame_id == "base_link"
    assert numbers(imu.angular_velocity) == pytest.approx(np.multiply(sample.rate, (1, -1, -1)))


def test_the_command_s_report_has_the_field_and_the_budget(tmp_path, short, replay):
    replay(short, "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    for text in ("field strength", "field dip", '"tolerated"', "Error budget", "proven in use"):
        assert text in page


def test_ros_reads_the_bag_s_markers_and_they_are_the_node_s(bag, short):
    serialization = pytest.importorskip("rclpy.serialization", reason="rclpy is not installed")
    from visualization_msgs.msg import MarkerArray

    from czdc_ros.ros.markers import markers_of

    def outline(m):
        points = [round(x, 9) for point in m.points for x in numbers(point)]
        colour = [round(getattr(m.color, channel), 5) for channel in "rgba"]
        return m.header, m.ns, m.id, m.type, m.pose, m.scale, m.text, m.lifetime, points, colour

    written = serialization.deserialize_message(bag["/attitude/markers"][-1][1], MarkerArray)
    tick = next(
        t for t in estimates(open_recording(short)) if t.stamp_ns == stamp(written.markers[0])
    )
    assert [*map(outline, written.markers)] == [
        *map(outline, markers_of(tick, "odom", 1.0).markers)
    ]


def test_constant_dt_times_a_recording_whose_stamps_are_all_zero(tmp_path, capsys):
    samples = simulate(Scenario(duration=6, imu_rate=100))
    write_recording(tmp_path / "in.csv", (s._replace(stamp_ns=0, received_ns=0) for s in samples))
    options = ["--time-unit=s", "-p", "constant_dt:=0.01", "--json"]
    assert main(["replay", str(tmp_path / "in.csv"), *options]) == 0
    (summary,) = json.loads(capsys.readouterr().out)["recordings"]
    assert (summary["verdict"], round(summary["duration"])) == ("held", 6)

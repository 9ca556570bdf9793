"""Tables as loggers, phone apps and ROS's tools write them. Each remedy is followed."""

import re
import shlex
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from czdc_ros.cli.main import main
from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions, Sample, open_recording

NAMES, ROW = "gx,gy,gz,ax,ay,az", "0.1,0.2,0.3,0,0,9.8"
RATE, UP, FIELD, Q = (0.1, 0.2, 0.3), (0, 0, 9.8), (1e-5, 2e-5, 3e-5), (0, 0.6, 0, 0.8)
MS = 10**6


@pytest.fixture
def opened(tmp_path):
    def read(content, **options):
        files = content if isinstance(content, dict) else {"log.csv": content}
        for name, text in files.items():
            (tmp_path / name).write_text(text)
        path = tmp_path if files is content else tmp_path / "log.csv"
        return open_recording(path, ReadOptions(**options))

    return read


def table(first, cells):
    return f"{first},{NAMES}\n" + "".join(f"{cell},{ROW}\n" for cell in cells)


def milliseconds(recording):
    return [sample.stamp_ns / MS for sample in recording]


@pytest.mark.parametrize(
    ("name", "step", "columns"),
    [("Packet number", 2, {}), ("Packet number", 2, {"t": "1"}), ("my_counter", 8, {"t": "1"}),
     ("k", 2, {"t": "k"}), ("t", 1, {})],
)  # fmt: skip
def test_a_counter_is_not_a_clock(opened, name, step, columns):
    text = table(name, [step * k for k in (0, 1, 2, 3, 6, 7)])
    with pytest.raises(InputError, match="--sample-rate"):
        opened(text, columns=columns)
    recording = opened(text, columns=columns, sample_rate=100)
    assert milliseconds(recording) == [0, 10, 20, 30, 60, 70]
    assert "--column counter=none" in recording.warnings[0]
    rows = opened(text, columns={**columns, "counter": "none"}, sample_rate=100)
    assert milliseconds(rows) == [0, 10, 20, 30, 40, 50]
    assert milliseconds(opened(text, columns={"t": "1"}, time_unit="ms"))[1] == step


@pytest.mark.parametrize("wrap", [256, 10_000, 65_536])
def test_a_counter_wraps_under_a_title_with_the_rate(opened, wrap):
    counts = [(wrap + k) % wrap for k in (-4, -3, -2, -1, 1, 2)]
    text = "// Start: 0\n// Sample rate: 0.125kHz\n" + table("Counter", counts)
    assert milliseconds(opened(text)) == [0, 8, 16, 24, 40, 48]
    assert milliseconds(opened(text, sample_rate=1000))[1] == 1


def test_a_counter_of_several_kinds_of_packet(opened):
    recording = opened(table("packet", [0, 2, 3, 5, 6, 8, 9, 11, 12, 14, 15, 21]), sample_rate=1000)
    assert milliseconds(recording) == [*range(11), 13]
    assert "unevenly" in recording.warnings[0]


def test_no_time_at_all(opened, tmp_path, capsys):
    text = f"{NAMES}\n" + f"{ROW}\n" * 3
    for rest in (",,,,,\n", f"Total,{ROW[4:]}\n"):
        assert milliseconds(opened(text + rest, sample_rate=50)) == [0, 20, 40]
    command = ["replay", str(tmp_path / "log.csv")]
    assert main(command) == 2
    assert "--sample-rate" in capsys.readouterr().err
    for remedy in (["--sample-rate", "50"], ["-p", "constant_dt:=0.02"]):
        assert main(command + remedy) == 1
        assert "the recording ends after" in capsys.readouterr().out
    for rate in (0, -1, np.nan, 1e9):
        with pytest.raises(InputError, match="--sample-rate"):
            ReadOptions(sample_rate=rate)


def test_a_row_without_a_time_is_left_out(opened):
    recording = opened(table("t", [0.01, "", 0.03]))
    assert milliseconds(recording) == [10, 30]
    assert recording.warnings == ["line 3 has no time and is left out"]


def test_the_gyros_rows_tell_the_unit_of_time(opened):
    rows = (f"{100 + k / 100},{ROW},,,\n{112 + k / 100},,,,,,,1,2,3\n" for k in range(9))
    samples = list(opened(f"t,{NAMES},mx,my,mz\n" + "".join(rows)))
    assert milliseconds(samples[:3]) == [100_000, 112_000, 100_010]


def test_quoted_cells_may_hold_lines(opened):
    raw = '"$A,1,2,3,4,5,6,7,8\n# B,1,2,3,4,5,6,7,8"'
    recording = opened(f'"Time\n(ms)",{NAMES},raw\n0,{ROW},{raw}\n20,{ROW},{raw}\n')
    assert (milliseconds(recording), recording.warnings) == ([0, 20], [])
    strays = opened(f't,{NAMES},note\n0,{ROW},"a\n0.1,{ROW},b"\n0.2,{ROW},\n')
    assert milliseconds(strays) == [0, 200]
    assert "lines 2 to 3 are read as one row" in strays.warnings[0]


def test_a_devices_name_before_each_column(opened):
    names = ",".join(f"S1_{sensor}.{a}" for sensor in ("Gyroscope", "Accelerometer") for a in "xyz")
    assert list(opened(f"A title\ntimestamp,{names}\n0,{ROW}\n")) == [Sample(0, 0, RATE, UP)]


@pytest.mark.parametrize("title", ["", "Recorded on a Monday with a phone at rest\n", "a,b\n"])
@pytest.mark.parametrize("header", ["", "p,q,r,s,u,v,k\n"])
@pytest.mark.parametrize("delimiter", ", ")
def test_the_suggested_columns_work(opened, title, header, delimiter):
    text = title + f"{header}0.01,{ROW}\n0.02,{ROW}\n".replace(",", delimiter)
    with pytest.raises(InputError) as error:
        opened(text)
    roles, places = re.search(r"--column (\S+)=(\S+)$", str(error.value)).groups()
    columns = dict(zip(roles.split(","), places.split(","), strict=True))
    assert list(opened(text, columns=columns)) == [Sample(t, t, RATE, UP) for t in (10**7, 20 * MS)]


def rows(header, times, values):
    return header + "\n" + "".join(f"{time},{values}\n" for time in times)


def test_a_loggers_folder(opened):
    bare = "Timestamp (us),X Axis ({0}),Y Axis ({0}),Z Axis ({0})".format
    files = {
        "Inertial.csv": table("Timestamp (us)", [1000, 2000, 3000]),
        "Magnetometer.csv": rows(bare("uT"), [1500, 3000], "10,20,30"),
        "HighGAccelerometer.csv": rows(bare("g"), [1000], "5,5,5"),
        "Orientation.csv": rows("Timestamp (us),qx,qy,qz,qw", [1000], "0,0,0,1"),
        "Battery.csv": "Timestamp (us),Percentage\n1000,99\n",
    }
    recording = opened(files)
    assert [(s.stamp_ns // 1000, s.acceleration) for s in recording] == [
        (1000, UP), (1500, None), (2000, UP), (3000, None), (3000, UP),
    ]  # fmt: skip
    assert list(recording)[1].field == pytest.approx(FIELD)
    assert (recording.has_field, recording.has_truth) == (True, False)
    assert opened({"truth.csv": files["Orientation.csv"]}).has_truth
    with pytest.raises(InputError, match=r"Magnetometer\.csv: line 2, column mag X"):
        list(opened({"Magnetometer.csv": rows(bare("uT"), [1], "x,2,3")}))
    assert not opened({"Magnetometer.csv": bare("uT") + "\n"}).has_field
    with pytest.raises(InputError, match=r"several recordings .* Inertial\.csv, other\.csv"):
        opened({"other.csv": files["Inertial.csv"]})


@pytest.mark.parametrize("platform", ["android", "ios", "standardised"])
def test_a_phones_folder_gives_the_acceleration_with_gravity(opened, tmp_path, platform):
    def sensor(values):
        times = (f"{1_700_000_000 * 10**9 + k * 10**7},{k / 100}" for k in range(3))
        return rows("time,seconds_elapsed,z,y,x", times, values)

    sign = -1 if platform == "ios" else 1
    about = "ios,true" if platform == "standardised" else f"{platform},false"
    with pytest.raises(InputError, match="no accelerometer"):
        opened({"Gyroscope.csv": sensor("0.3,0.2,0.1")})
    with pytest.raises(InputError, match="give the folder"):
        open_recording(tmp_path / "Gyroscope.csv")
    files = {
        "GyroscopeUncalibrated.csv": sensor("1,1,1"),
        "Accelerometer.csv": sensor(f"{sign},0,0"),
        "Metadata.csv": f"version,platform,standardisation\n3,{about}\n",
    }
    with pytest.raises(InputError, match=r"record Gravity\.csv"):
        opened(files)
    name, z = ("TotalAcceleration", 9.8) if platform == "android" else ("Gravity", sign * 8.8)
    samples = list(opened({f"{name}.csv": sensor(f"{z},0,0")}))
    assert [sample[2:4] for sample in samples] == [(None, UP), (RATE, None)] * 3
    if platform == "standardised":
        whole = {"Accelerometer.csv": sensor("9.8,0,0"), "oldGyroscope.csv": sensor("1,1,1")}
        assert list(opened(whole)) == samples


def test_files_without_time_are_paired_only_row_by_row(opened):
    files = {"gyro.csv": "x,y,z\n" + "0.1,0.2,0.3\n" * 4, "accel.csv": "x,y,z\n" + "0,0,9.8\n" * 4}
    assert milliseconds(opened(files, sample_rate=100))[:4] == [0, 0, 10, 10]
    with pytest.raises(InputError, match=r"mag\.csv: nothing aligns"):
        opened({"mag.csv": "x,y,z\n1,2,3\n"}, sample_rate=100)


def plotjuggler(time, *messages):
    """Series in alphabetical order, and a row for each message."""
    series = []
    for topic, stamp, fields in messages:
        values = {f"{topic}/header/stamp": stamp / 1e9}
        if time == "time":
            values = {f"{topic}/header/stamp/sec": 0, f"{topic}/header/stamp/nanosec": stamp}
        for field, vector in fields.items():
            values |= {f"{topic}/{field}/{a}": x for a, x in zip("xyzw", vector, strict=False)}
        series.append(values)
    names = sorted({name for values in series for name in values})
    lines = ([k + 1, *(values.get(name, "") for name in names)] for k, values in enumerate(series))
    return "".join(",".join(map(str, line)) + "\n" for line in ([time, *names], *lines))


@pytest.mark.parametrize("time", ["__time", "time"])
def test_plotjugglers_export(opened, time):
    imu = {"angular_velocity": RATE, "linear_acceleration": UP, "orientation": (0, 0, 0, 1)}
    odometry = {"pose/pose/orientation": Q, "twist/twist/linear": UP, "twist/twist/angular": RATE}
    messages = [
        ("/r1/mag", 5, {"magnetic_field": FIELD}),
        ("/r1/imu", 6, imu),
        ("/odom", 7, odometry),
        ("/ground_truth", 8, {"pose/orientation": Q}),
    ]
    assert list(opened(plotjuggler(time, *messages), use_velocity=True)) == [
        Sample(5, 10**9, field=FIELD),
        Sample(6, 2 * 10**9, RATE, UP),
        Sample(7, 3 * 10**9, velocity=UP, yaw_rate=0.3),
        Sample(8, 4 * 10**9, truth=Q),
    ]
    two = plotjuggler(time, messages[1], ("/r2/imu", 9, imu | {"orientation": Q}))
    with pytest.raises(InputError, match="--imu-topic"):
        opened(two)
    assert list(opened(two, imu_topic="/r2/imu")) == [Sample(9, 2 * 10**9, RATE, UP, recorded=Q)]


@pytest.mark.parametrize("covariance", [",".join(["0.0"] * 9), "<array type: double[9]>"])
@pytest.mark.parametrize(("info", "frame"), [("", "imu_link"), ("", ""), ("1,2,3,None,", "imu")])
def test_what_topic_echo_prints(opened, covariance, info, frame):
    def echoed(*vectors):
        cells = ",".join(f"{','.join(map(str, vector))},{covariance}" for vector in vectors)
        return "WARNING: topic does not appear to be published yet\n" + "".join(
            f"{info}7,{nanoseconds},{frame},{cells}\n" for nanoseconds in (5, 10**7)
        )

    stamp = 7 * 10**9 + 5
    assert next(iter(opened(echoed(Q, RATE, UP)))) == Sample(stamp, stamp, RATE, UP, recorded=Q)
    both = opened({"log.csv": echoed((0, 0, 0, 1), RATE, UP), "compass.csv": echoed(FIELD)})
    assert list(both)[:2] == [Sample(stamp, stamp, field=FIELD), Sample(stamp, stamp, RATE, UP)]


def test_what_rostopic_echo_prints(opened):
    def echoed(values, *fields):
        names = ",".join(f"field.{field}.{axis}" for field in fields for axis in "xyz")
        times = (f"{17 * 10**17 + k + 9},{k},{17 * 10**17 + k}" for k in (0, 10 * MS))
        return rows(f"%time,field.header.seq,field.header.stamp,{names}", times, values)

    imu = echoed(ROW, "angular_velocity", "linear_acceleration")
    field, rate, *_ = opened({"a.csv": imu, "b.csv": echoed("1,2,3", "magnetic_field")})
    assert (field.field, rate.rate, rate.stamp_ns) == ((1, 2, 3), RATE, 17 * 10**17)


def refusal(path):
    with pytest.raises(InputError) as error:
        open_recording(path)
    return str(error.value)


@pytest.mark.parametrize("kind", ["4", "5", "hdf5", "numpy"])
def test_arrays_are_named_and_convert_as_told(tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    arrays = {"t": np.c_[[0.01, 0.02]], "gyro": np.array([RATE] * 2), "accel": np.array([UP] * 2)}
    if kind == "hdf5":
        h5py = pytest.importorskip("h5py", reason="h5py is absent")
        with h5py.File("log.mat", "w") as file:
            file.update(arrays)
        loader, load = "h5py.File", h5py.File
    elif kind == "numpy":
        with open("log.mat", "wb") as file:
            np.save(file, np.hstack([*arrays.values()]))
        loader = "numpy.load"

        def load(name):
            return dict(zip(arrays, np.hsplit(np.load(name), [1, 4]), strict=True))
    else:
        from scipy.io import loadmat, savemat

        savemat("log.mat", arrays, format=kind)
        loader, load = "scipy.io.loadmat", loadmat
    message = refusal("log.mat")
    assert loader in message
    eval(message[message.index("numpy.savetxt") :], {"numpy": np, **load("log.mat")})
    assert list(open_recording("imu.csv")) == [Sample(t, t, RATE, UP) for t in (10 * MS, 20 * MS)]


def test_parquet_is_named_and_converts_as_told(tmp_path, monkeypatch):
    pandas = pytest.importorskip("pandas", reason="pandas is absent")
    pytest.importorskip("pyarrow", reason="pyarrow is absent")
    monkeypatch.chdir(tmp_path)
    pandas.DataFrame([(0.01, *RATE, *UP)], columns=["t", *NAMES.split(",")]).to_parquet("log")
    message = refusal("log")
    eval(message[message.index("pandas.") :], {"pandas": pandas, "FILE": "log"})
    assert list(open_recording("imu.csv")) == [Sample(10 * MS, 10 * MS, RATE, UP)]


def test_an_ardupilot_log_is_named_and_converts_as_told(tmp_path):
    def declared(key, name, types, size, labels):
        return b"\xa3\x95\x80" + struct.pack("BB4s16s64s", key, size, name, types, labels)

    log = declared(128, b"FMT", b"BBnNZ", 89, b"Type,Length,Name,Format,Columns")
    log += declared(1, b"IMU", b"QBffffff", 36, b"TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ")
    for k in range(20):
        log += b"\xa3\x95\x01" + struct.pack("<QB6f", 10**6 + k // 2 * 2500, k % 2, *RATE, *UP)
    (tmp_path / "1.BIN").write_bytes(log)
    message = refusal(tmp_path / "1.BIN")
    assert "ArduPilot" in message
    pytest.importorskip("pymavlink", reason="pymavlink is absent")
    script, *words = shlex.split(message.partition("pymavlink: ")[2].partition(" LOG")[0])
    command = [sys.executable, Path(sys.executable).with_name(script), *words, tmp_path / "1.BIN"]
    (tmp_path / "imu.csv").write_bytes(subprocess.check_output(command))
    columns = dict([message.split()[-1].split("=")])
    samples = list(open_recording(tmp_path / "imu.csv", ReadOptions(columns=columns)))
    assert np.diff(milliseconds(samples)) == pytest.approx([2.5] * 9, abs=1e-3)
    assert samples[0].rate == pytest.approx(RATE)

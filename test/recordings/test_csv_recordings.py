import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from czdc_ros.errors import InputError
from czdc_ros.recordings import (
    ReadOptions,
    Sample,
    Scenario,
    open_recording,
    simulate,
    write_recording,
)

HEADER = "t,gx,gy,gz,ax,ay,az"
ROW = "0.1,-0.2,3e-05,0.5,0.25,9.81"
CLEAN = f"""{HEADER},mx,my,mz,qx,qy,qz,qw
0.5,{ROW},1e-05,2e-05,-4e-05,0,0.6,0,0.8
0.505,{ROW},,,,,,,
"""
VECTORS = (0.1, -0.2, 3e-5), (0.5, 0.25, 9.81)
EXPECTED = [
    Sample(500_000_000, 500_000_000, *VECTORS, (1e-5, 2e-5, -4e-5), (0, 0.6, 0, 0.8)),
    Sample(505_000_000, 505_000_000, *VECTORS),
]


@pytest.fixture
def opened(tmp_path):
    def read(content, **options):
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return open_recording(path, ReadOptions(**options))

    return read


def timed(times, name="t"):
    return f"{name},gx,gy,gz,ax,ay,az\n" + "".join(f"{time},{ROW}\n" for time in times)


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32-le")},
    "legacy title": ("Essai n° 3, été\n\n" + CLEAN).encode("cp1252"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN[:-1],
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "commas in one column": CLEAN.replace(",", ";").replace("9.81", "9,81"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces and case": CLEAN.upper().replace(",", " , "),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "empty rows": CLEAN.replace("\n", "\n\n" + "," * 13 + "\n"),
    "comments": '# a "title\n# ' + CLEAN + '# the "end\n',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "short rows": CLEAN.replace(",,,,,,,", ""),
    "not available": CLEAN.replace(",,,,,,,", ",NA,NA,NA,nan,nan,nan,nan"),
    "repeated header": CLEAN.replace("0.505", CLEAN.split()[0] + "\n0.505"),
    "total": CLEAN + f"Total,{ROW}\n",
    "zeros after a power cut": CLEAN + "\0" * 200_000,
    "notes": CLEAN.replace("qw", "qw,note").replace("0.8", '0.8,"a, b\nc"'),
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them_give_the_same_samples(opened, name):
    recording = opened(SAVED[name])
    assert list(recording) == EXPECTED == list(recording)
    assert (recording.has_field, recording.has_truth, recording.has_recorded) == (True, True, False)


def axes(*patterns):
    return ",".join(pattern.format(axis) for pattern in patterns for axis in "xyz")


DEGREE, G = math.pi / 180, 9.80665


@pytest.mark.parametrize(
    ("header", "encoding", "factors"),
    [
        ("Time (ms)," + axes("Gyroscope {} (deg/s)", "Accelerometer {} (g)"), "ascii", (DEGREE, G)),
        ("time_ms," + axes("gyro_{}_dps", "acc_{}_mg"), "ascii", (DEGREE, G / 1000)),
        ("#timestamp [ms]," + axes("w_RS_S_{} [rad s^-1]", "a_RS_S_{} [m s^-2]"), "ascii", (1, 1)),
        ("millis," + axes("angular_velocity.{}", "linear_acceleration.{}"), "ascii", (1, 1)),
        ("t/ms," + axes("Gyr{} [°/s]", "Acc{} [m/s²]"), "cp1252", (DEGREE, 1)),
        ("t/ms," + axes("Gyr{} [°/s]", "Acc{} [m/s²]"), "cp850", (DEGREE, 1)),
        ("t/ms," + axes("Gyr{}(°/s)", "Acc{}(g)"), "gbk", (DEGREE, G)),
        ("t/ms," + axes("Gyr{}\uff08°/s\uff09", "Acc{}\uff08g\uff09"), "utf-8", (DEGREE, G)),
        (HEADER + "\nms,deg/s,deg/s,deg/s,g,g,g", "ascii", (DEGREE, G)),
    ],
)
def test_names_and_units_in_headers(opened, header, encoding, factors):
    (sample,) = opened(f"{header}\n7,{ROW}\n".encode(encoding))
    assert sample.stamp_ns == 7_000_000
    np.testing.assert_allclose(sample[2:4], np.array(VECTORS) * np.c_[list(factors)])


@pytest.mark.parametrize(("unit", "factor"), [("µT", 1e-6), ("Gauss", 1e-4), ("a.u.", 1)])
def test_field_units(opened, unit, factor):
    (sample,) = opened(f"{HEADER},{axes(f'mag {{}} ({unit})')}\n0,{ROW},1,2,3\n")
    assert sample.field == pytest.approx((factor, 2 * factor, 3 * factor))


def test_a_filters_orientation_is_not_truth(opened):
    (sample,) = opened(f"{HEADER},Quat W,Quat X,Quat Y,Quat Z\n0,{ROW},8,6,0,0\n")
    assert (sample.truth, sample.recorded) == (None, (0.6, 0, 0, 0.8))


@pytest.mark.parametrize(
    ("times", "first", "step"),
    [
        (("1700000000.123456789", "1700000000.128456790"), 1700000000123456789, 5000001),
        (("1700000000123", "1700000000124"), 1700000000123 * 10**6, 10**6),
        (("1700000000123456789", "1700000000128456789"), 1700000000123456789, 5000000),
        (("1500000000", "1500005000"), 1500 * 10**9, 5000000),
        (("0", "3.5"), 0, 3500000),
        (("0", "0.2"), 0, 200000000),
        (("0", "0"), 0, 0),
        (("-0.005", "0"), -5000000, 5000000),
        (('"1,005"', '"1,010"'), 1005 * 10**6, 5000000),
        (
            ("1970-01-02T01:00:00.000000001+01:00", "02.01.1970 00:00:01"),
            864 * 10**11 + 1,
            10**9 - 1,
        ),
        (("00:01:00.5", "00:01:00.51"), 60_500_000_000, 10**7),
    ],
)
def test_stamps_are_exact_in_any_unit(opened, times, first, step):
    assert [sample.stamp_ns for sample in opened(timed(times))] == [first, first + step]


def test_seconds_and_nanoseconds_in_two_columns(opened):
    text = timed(["1700000000,999999999"], "header.stamp.sec,header.stamp.nanosec")
    assert next(iter(opened(text))).stamp_ns == 1700000000999999999


def test_an_inferred_unit_is_told_and_an_ambiguous_one_asked_for(opened):
    assert "read as ms; --time-unit" in opened(timed([0, 5, 10])).warnings[0]
    with pytest.raises(InputError, match="s or ms; choose with --time-unit"):
        opened(timed([0, 1, 2]))
    assert list(opened(timed([0, 1, 2]), time_unit="ms"))[2].stamp_ns == 2_000_000


def test_columns_by_name_and_number(opened):
    numbers = dict(zip(HEADER.split(","), "7123456", strict=True))
    assert list(opened(f"{ROW},0.505\n".replace(",", "  "), columns=numbers)) == EXPECTED[1:]
    assert list(opened(timed([505], "Uhr (ms)"), columns={"t": "uhr (ms)"})) == EXPECTED[1:]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEADER + "\n", "no samples"),
        ("dear reader\n", "not a recording"),
        (b"PK\x03\x04abc", "save it as CSV"),
        (f"0,{ROW}\n", "--column t,gx"),
        (timed([0]).replace("az", "temperature"), "no column for az.*--column az="),
        (timed(["0,1"], "t,gyro_x").replace("gx", "gyr_x"), "each fit gx.*--column gx="),
        (timed([0]).replace("gx", "gx (LSB)"), "'LSB'.*--gyro-unit"),
        (timed([0, "soon"]), "line 3, column t: 'soon' is not a time"),
        (timed([0, "#DIV/0!"]), "line 3, column t"),
        (timed([0, "nan"]), "line 3, column t"),
        (timed([0, "1e30"], "t (s)"), "line 3, column t"),
        (timed([0] * 3000) + "0,1,2,x,4,5,6\n", "line 3002, column gz: 'x' is not a number"),
        (timed([0]).replace(".", ","), "line 2 has 12 cells.*decimal commas"),
        (timed([0, '"1', 2, 3]), "line 3: a quote"),
    ],
    ids=lambda value: repr(value[:30]),
)
def test_errors_name_the_file_and_the_cause(opened, content, message):
    with pytest.raises(InputError, match=rf"log\.csv: .*{message}"):
        list(opened(content))


def test_rows_of_different_widths_cannot_shift_into_each_other(opened):
    with pytest.raises(InputError, match="line 3 has 8 cells"):
        list(opened(f"{HEADER}\n0,1,2,3,4,5\n0.1,1,2,3,4,5,6,7\n"))


@pytest.mark.parametrize("rest", ["0.51,0.1,-0", f"0.51,{ROW},1,2,3,1,0,0,2e-"])
def test_a_cut_line_is_left_out(opened, rest):
    recording = opened(CLEAN + rest)
    assert list(recording) == EXPECTED
    assert recording.warnings == ["the file is cut short within line 4, which is left out"]


def test_warnings_are_bounded(opened):
    recording = opened(CLEAN + "reset\n" * 500)
    assert list(recording) == EXPECTED
    assert len(recording.warnings) == 21


def test_the_truth_is_aligned(opened):
    body, world = Rotation.from_rotvec([[0.1, 0.2, 0.3], [0.5, 0, -1]])
    offsets = {"truth_body_offset": body.as_quat(), "truth_world_offset": world.as_quat()}
    truth, first, second = opened(CLEAN, truth_delay=0.02, **offsets)
    expected = world * Rotation.from_quat(EXPECTED[0].truth) * body
    assert (Rotation.from_quat(truth.truth) * expected.inv()).magnitude() < 1e-8
    assert truth._replace(truth=None) == Sample(480_000_000, 480_000_000)
    assert [first, second] == [EXPECTED[0]._replace(truth=None), EXPECTED[1]]
    assert list(opened(CLEAN, use_truth=False)) == [first, second]


VECTOR = st.none() | st.tuples(*[st.floats()] * 3)
STAMP = st.integers(-(10**12), 10**12) | st.integers(0, 2 * 10**18)
ORIENTATION = st.sampled_from([None, (0.0, 0.6, 0.0, -0.8)])
SAMPLE = st.builds(Sample, STAMP, STAMP, VECTOR, VECTOR, VECTOR, ORIENTATION, ORIENTATION)


@given(st.lists(SAMPLE, min_size=1, max_size=6))
def test_any_samples_read_back_exactly(tmp_path_factory, samples):
    path = tmp_path_factory.mktemp("exact") / "log.csv"
    assert write_recording(path, samples) == len(samples)
    assert repr(list(open_recording(path))) == repr(samples)


def test_a_simulation_has_the_standard_columns_and_progress(tmp_path):
    samples = list(simulate(Scenario(duration=8)))
    write_recording(tmp_path / "log.csv", samples)
    assert (tmp_path / "log.csv").read_text().split()[0] == CLEAN.split()[0]
    recording = open_recording(tmp_path / "log.csv")
    read, progress = zip(*((sample, recording.progress) for sample in recording), strict=True)
    assert list(read) == samples
    assert list(progress) == sorted(progress)
    assert progress[0] == 0 < progress[800] < recording.progress == 1


def test_a_real_recording_agrees_with_numpy(shared_data):
    path = shared_data / "recordings" / "broad_18_fast_translation_breaks.csv"
    rows = [
        (s.stamp_ns / 1e9, *s.rate, *s.acceleration, *s.field, *(s.truth or [np.nan] * 4))
        for s in open_recording(path)
    ]
    np.testing.assert_allclose(rows, np.genfromtxt(path, delimiter=",")[1:], rtol=1e-6, atol=0)


NOISE = st.sampled_from([*'",;\t\n\r\0#-.e( ', "e999", "1e-99999999999999999999", "nan", "\u00b2"])


@given(st.lists(st.tuples(st.integers(0, len(CLEAN)), NOISE), min_size=1, max_size=4))
def test_a_mangled_file_gives_whole_samples_or_one_line(tmp_path_factory, edits):
    text, path = CLEAN, tmp_path_factory.mktemp("mangled") / "log.csv"
    for place, noise in edits:
        text = text[:place] + noise + text[place + 1 :]
    path.write_text(text)
    samples, message = [], ""
    try:
        samples = list(open_recording(path))
    except InputError as error:
        message = str(error)
    assert samples or len(message.splitlines()) == 1
    assert all(type(x) is float for sample in samples for part in sample[2:] for x in part or ())

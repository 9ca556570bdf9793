"""Small files that stand for huge ones, and damaged ones."""

import bz2
import random
import sqlite3
import struct
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from bag_files import (
    CHANNEL,
    SCHEMA,
    chunk,
    imu_data,
    mcap,
    message,
    record,
    text,
    write_ros1,
    write_ros2,
)

from czdc_ros.errors import InputError, LimitError
from czdc_ros.recordings import open_recording
from czdc_ros.recordings.bags import storage
from czdc_ros.support import limits
from czdc_ros.support.limits import MIB

IMU = "/imu", "sensor_msgs/msg/Imu"
MESSAGES = [(*IMU, time, imu_data(time)) for time in range(1, 5)]
DECLARED = SCHEMA + CHANNEL + message(1, imu_data(1))
HEADER = "t,gx,gy,gz,ax,ay,az"


def zstd_of_zeros(mebibytes):
    """One frame of run-length blocks, which states no size."""
    block = (1 << 17 << 3 | 2).to_bytes(3, "little") + b"\0"
    return b"\x28\xb5\x2f\xfd\x00\x58" + block * (8 * mebibytes) + b"\1\0\0"


def ulog(*formats, data=b""):
    records = [(b"F", text.encode()) for text in formats] + [(b"A", b"\0\0\0sensor_combined")]
    body = b"".join(struct.pack("<Hc", len(content), code) + content for code, content in records)
    return b"ULog\x01\x12\x35\x01" + bytes(8) + body + data


def nested(width, depth):
    def fields(inner):
        return "".join(f"t{inner} f{k};" for k in range(width))

    levels = (f"t{k + 1}:{fields(k)}" for k in range(depth))
    return ulog("t0:float a;", *levels, f"sensor_combined:{fields(depth)}")


def defined(*sections):
    definition = f"\n{'=' * 80}\nMSG: ".join(sections) + "\nsensor_msgs/Imu imu"
    schema = record(3, b"\1\0", text("a/msg/A"), text("ros2msg"), text(definition))
    return mcap(schema + CHANNEL + message(1, b""))


def lz4_chunk():
    import lz4.frame

    return mcap(chunk(lz4.frame.compress(bytes(MIB)) * 300, "lz4"))


def ros1_chunk():
    fields = b"op=\5", b"compression=bz2", b"size=\xff\xff\xff\xff"
    header = b"".join(struct.pack("<I", len(field)) + field for field in fields)
    parts = header, bz2.compress(bytes(MIB)) * 4000
    return b"#ROSBAG V2.0\n" + b"".join(struct.pack("<I", len(part)) + part for part in parts)


PAST = {
    "zstd chunk": (lambda: mcap(chunk(zstd_of_zeros(4096), "zstd")), limits.CHUNK),
    "lz4 chunk": (lz4_chunk, limits.CHUNK),
    "ros1 chunk": (ros1_chunk, limits.CHUNK),
    "many chunks": (lambda: mcap(chunk(zstd_of_zeros(8), "zstd") * 500), limits.EXPANSION),
    "zstd file": (lambda: zstd_of_zeros(4096), limits.EXPANSION),
    "zstd message": (lambda: mcap(DECLARED + message(2, zstd_of_zeros(4096))), limits.MESSAGE),
    "tiny records": (
        lambda: mcap(chunk(bz2.compress(record(99) * 10**3) * 900, "bz2", 0, 10**7)),
        limits.RECORDS,
    ),
    "own member": (lambda: defined("A a"), limits.DEFINITION_DEPTH),
    "wide definition": (
        lambda: defined(
            "T0 x", *(f"a/T{k}\n" + f"T{k + 1} x\n" * 9 for k in range(9)), "a/T9", "b/B"
        ),
        limits.DEFINITION_FIELDS,
    ),
    "wide ulog": (lambda: nested(9, 12), limits.ULOG_MESSAGE),
    "deep ulog": (lambda: nested(1, 2000), limits.ULOG_DEPTH),
    "circular ulog": (lambda: ulog("sensor_combined:sensor_combined a;"), limits.ULOG_DEPTH),
    "line": (lambda: f"{HEADER}\n{'1' * 2 * MIB}".encode(), limits.LINE),
    "quoted row": (lambda: (f"{HEADER}\n" + f'"{"x" * 99}\n",' * 20_000).encode(), limits.LINE),
    "columns": (lambda: (HEADER + ",x" * 10**5).encode(), limits.COLUMNS),
}


def run(program, *arguments):
    """In a process of its own, so that a missing limit cannot take the machine."""
    start = "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (2 << 30,) * 2)\n"
    command = [sys.executable, "-c", start + program, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout


def test_past_a_limit_comes_a_refusal_that_names_it(tmp_path):
    for name, (content, _) in PAST.items():
        (tmp_path / name).write_bytes(content())
    program = """from czdc_ros.cli.main import main
sys.stderr = sys.stdout
for path in sys.argv[1:]:
    assert main(["replay", path]) == 2
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])"""
    *lines, kibibytes = run(program, *(tmp_path / name for name in PAST)).splitlines()
    for line, (_, limit) in zip(lines, PAST.values(), strict=True):
        assert f"{limit.name} is over the limit of {limit.amount}" in line
    assert int(kibibytes) < 300 * 1024


def test_a_large_chunk_within_the_limit_and_an_uncompressed_one_beyond(tmp_path, monkeypatch):
    import lz4.frame

    content = record(99, bytes(20 * MIB)) + DECLARED
    packed, plain = tmp_path / "packed", tmp_path / "plain"
    packed.write_bytes(mcap(chunk(lz4.frame.compress(content), "lz4", declared=len(content))))
    plain.write_bytes(mcap(chunk(content, declared=len(content))))
    assert len(list(open_recording(packed))) == 1
    monkeypatch.setattr(limits, "CHUNK", limits.CHUNK._replace(most=MIB))
    with pytest.raises(LimitError, match="store it without compression"):
        open_recording(packed)
    assert len(list(open_recording(plain))) == 1


def test_chunks_that_all_overlap_are_not_all_held(tmp_path, monkeypatch):
    pairs = (message(1, imu_data(1)) + message(k, imu_data(k)) for k in range(99, 1, -1))
    (tmp_path / "log").write_bytes(mcap(SCHEMA + CHANNEL + b"".join(map(chunk, pairs))))
    monkeypatch.setattr(storage, "_MOST_WAITING", 10_000)
    recording = open_recording(tmp_path / "log")
    assert len(list(recording)) == 2 * 98
    assert "out of order" in recording.warnings[0]


def test_oversized_metadata_and_the_bag_without_it(tmp_path):
    write_ros2(tmp_path / "bag", MESSAGES)
    (tmp_path / "bag" / "metadata.yaml").write_text("rosbag2_bagfile_information: &a [*a]")
    with pytest.raises(LimitError, match=r"metadata\.yaml: the depth.*can be read without it"):
        open_recording(tmp_path / "bag")
    (tmp_path / "bag" / "metadata.yaml").unlink()
    assert len(list(open_recording(tmp_path / "bag"))) == 4


def test_a_database_is_not_run_as_a_program(tmp_path):
    file = write_ros2(tmp_path / "bag", MESSAGES, "SQLITE3")
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            "ALTER TABLE messages RENAME TO kept; CREATE VIEW messages AS WITH RECURSIVE c(id) AS"
            " (SELECT 1 UNION ALL SELECT id + 1 FROM c) SELECT id, 1 AS topic_id FROM c"
        )
    program = "import czdc_ros.recordings as r; print(len(list(r.open_recording(sys.argv[1]))))"
    assert run(program, file) == "4\n"


def ulog_of(*times):
    rows = (struct.pack("<HcHQ6f", 34, b"D", 0, time, *range(6)) for time in times)
    fields = "uint64_t timestamp;float[3] gyro_rad;float[3] accelerometer_m_s2;"
    return ulog(f"sensor_combined:{fields}", data=b"".join(rows))


@pytest.mark.parametrize(
    "content",
    [ulog_of(1, 2**63), mcap(DECLARED + message(2**63, imu_data(2)))],
    ids=["ulog", "mcap"],
)
def test_a_time_beyond_63_bits_is_damage(tmp_path, content):
    (tmp_path / "log").write_bytes(content)
    recording = open_recording(tmp_path / "log")
    assert len(list(recording)) == len(recording.warnings) == 1


SOUND = {
    "mcap": lambda path: write_ros2(path, MESSAGES).read_bytes(),
    "zstd": lambda path: write_ros2(path, MESSAGES, "MCAP", "STORAGE").read_bytes(),
    "sqlite3": lambda path: write_ros2(path, MESSAGES, "SQLITE3").read_bytes(),
    "ros1": lambda path: write_ros1(path, MESSAGES).read_bytes(),
    "ulog": lambda path: ulog_of(1, 2, 3),
}


@pytest.mark.parametrize("name", SOUND)
def test_a_mangled_file_gives_whole_samples_or_a_refusal(tmp_path, name):
    sound, rng = SOUND[name](tmp_path / "sound"), random.Random(0)
    places = [
        place
        for place, byte in enumerate(sound)
        if not 32 <= byte < 127 and any(sound[place - 3 : place + 3])
    ]
    read = 0
    for _ in range(150):
        content = bytearray(sound)
        for place in rng.sample(places, 2):
            noise = rng.choice([b"\xff" * 8, bytes(4), rng.randbytes(1)])
            content[place : place + len(noise)] = noise
        (tmp_path / "log").write_bytes(content)
        try:
            samples = list(open_recording(tmp_path / "log"))
        except InputError:
            continue
        read += bool(samples)
        assert all(type(time) is int and abs(time) < 2**63 for s in samples for time in s[:2])
    assert read > 30


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    for limit in vars(limits).values():
        if isinstance(limit, limits.Limit):
            assert f"| {limit.name} | {limit.amount} |" in page

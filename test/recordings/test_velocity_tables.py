"""A velocity in CSV, as people have it."""

import pytest

from czdc_ros.errors import InputError
from czdc_ros.recordings import ReadOptions, Sample, open_recording, write_recording

IMU, VALUES = "t,gx,gy,gz,ax,ay,az", "0.1,0.2,0.3,0,0,9.8"
NEEDED = {"use_velocity": True, "use_gnss": False, "spare": frozenset()}
AHEAD, ALL = (10, 0, 0), (10, 2, 3)


def read(path, **options):
    recording = open_recording(path, ReadOptions(**NEEDED | options))
    moving = [sample for sample in recording if sample.velocity]
    return moving[0] if moving else Sample(0, 0), " ".join(recording.warnings)


def table(tmp_path, names, *cells, **options):
    rows = "".join(f"{k / 100},{VALUES},{row}\n" for k, row in enumerate(cells))
    (tmp_path / "run.csv").write_text(f"{IMU},{names}\n{rows}")
    return read(tmp_path / "run.csv", **options)


def folder(tmp_path, files, **options):
    for name, text in {"imu": f"{IMU}\n0,{VALUES}\n0.01,{VALUES}", **files}.items():
        (tmp_path / f"{name}.csv").write_text(text + "\n")
    return read(tmp_path, **options)


@pytest.mark.parametrize(
    ("names", "cells", "velocity"),
    [
        ("vx (km/h),vy,vz", "36,7.2,10.8", ALL),
        ("vel_x,vel_y,vel_z", "10,2,3", ALL),
        ("Velocity X [cm/s],Velocity Y,Velocity Z", "1000,200,300", ALL),
        ("twist.twist.linear.x,twist.twist.linear.y,twist.twist.linear.z", "10,2,3", ALL),
        ("vx,vy", "10,2", (10, 2, 0)),
        ("vx,vz", "10,3", (10, 0, 3)),
        ("vx", "10", AHEAD),
        ("Speed (km/h)", "36", AHEAD),
        ("speed_kph", "36", AHEAD),
        ("VehicleSpeed (mph)", "22.369363", AHEAD),
        ("speed [kt]", "19.438445", AHEAD),
        ("velocity_mm_s", "10000", AHEAD),
        ("speed,wheel_speed,lat,lon", "7,10,48,11", AHEAD),
        ("speed,vx,vy,vz", "7,10,2,3", ALL),
    ],
)
def test_names_and_units(tmp_path, names, cells, velocity):
    sample, warnings = table(tmp_path, names, cells)
    assert sample.velocity == pytest.approx(velocity)
    assert ("velocity.noise_bound must cover" in warnings) == (0 in velocity)


def test_a_unit_in_a_row_or_an_option(tmp_path):
    (tmp_path / "units.csv").write_text(
        f"{IMU},vx\ns{',rad/s' * 3}{',m/s2' * 3},km/h\n0,{VALUES},36\n"
    )
    assert read(tmp_path / "units.csv")[0].velocity == pytest.approx(AHEAD)
    assert table(tmp_path, "vx (m/s)", "36", velocity_unit="km/h")[0].velocity == pytest.approx(
        AHEAD
    )
    write_recording(
        tmp_path / "run.mcap", [Sample(1, 1, ALL, ALL, velocity=(1000.0, 200.0, 300.0))]
    )
    assert read(tmp_path / "run.mcap", velocity_unit="cm/s")[0].velocity == pytest.approx(ALL)


@pytest.mark.parametrize(
    ("names", "cells", "warning"),
    [
        ("left_wheel_speed,right_wheel_speed", ["1,1"], "--column vx=NAME"),
        ("linear_x,angular_z", ["1,1"], "--column vx=linear_x"),
        ("Fahrt (km/h)", ["1"], "--column 'vx=Fahrt (km/h)'"),
        ("u,v,w", ["1,1,1"], "--column vx=NAME"),
        ("vy,vz", ["1,1"], "from 'vy', 'vz'"),
        ("vel_x_world", ["1"], "in the world's axes"),
        ("cmd_vel_x", ["1"], "named like a command"),
        ("gps_speed", ["1"], "named like a satellite receiver"),
        ("speed,lat,lon", ["1,48,11"], "may be the receiver's"),
        ("vx,vy,vz,lat,lon", ["1,2,3,48,11", ",,,,"], "--column vx,vy,vz=8,9,10"),
        ("header.frame_id,twist.linear.x", ["map,1"], "its frame is map"),
        ("speed (rpm)", ["1"], "unknown unit"),
        ("speed,velocity", ["1,1"], "each fit vx"),
        ("speed", ["high"], "no numbers"),
    ],
)
def test_a_likely_column_that_is_not_taken_is_named(tmp_path, names, cells, warning):
    sample, warnings = table(tmp_path, names, *cells)
    assert sample.velocity is None
    assert warning in warnings


def test_the_option_that_a_warning_names_takes_the_column(tmp_path):
    for names in ("speed,lat,lon", "left_wheel_speed,a,b"):
        assert table(tmp_path, names, "10,48,11", columns={"vx": "8"})[0].velocity == AHEAD
    assert table(tmp_path, "Battery (V),level", "1,1")[1] == ""


@pytest.mark.parametrize(
    ("names", "cells", "group", "words"),
    [
        ("vx,vy,vz,Vx,Vy,Vz", "1,1,1,1,1,1", "velocity", ("--no-velocity",)),
        ("vx,vy,vz", "no fix,no fix,no fix", "velocity", ("--no-velocity",)),
        ("vx (furlongs),vy,vz", "1,1,1", "velocity", ("--no-velocity",)),
        ("mx,my,mz", "off,off,off", "mag", ("-p", "use_mag:=false")),
    ],
)
def test_only_columns_that_are_needed_can_fail(tmp_path, names, cells, group, words):
    with pytest.raises(InputError) as error:
        table(tmp_path, names, cells)
    assert error.value.suggested == words
    assert table(tmp_path, names, cells, spare=frozenset({group}))[1]
    if group == "velocity":
        table(tmp_path, names, cells, use_velocity=False)


TWIST = "10.0,2.0,3.0,0.0,0.0,0.5"
POSE = (1.0, 2.0, 3.0, 0.0, 0.6, 0.0, 0.8)
ZEROS = ",".join(["0.0"] * 36)


@pytest.mark.parametrize(
    ("name", "text", "velocity", "yaw_rate"),
    [
        ("wheel_speed", "t,speed\n0,10", AHEAD, None),
        ("can", "t,Speed (km/h)\n0,36", AHEAD, None),
        ("odom", "t,x,y,v,w\n0,5,5,10,0.5", AHEAD, 0.5),
        ("log2", f"t,vx,vy,vz,wx,wy,wz\n0,{TWIST}", ALL, 0.5),
        ("velocity", "t,x,y,z\n0,10,2,3", ALL, None),
        ("a", f"0,5,base_link,{TWIST}", ALL, 0.5),
        ("a", f"0,5,base_link,{TWIST},{ZEROS}", ALL, 0.5),
        ("a", f"0,5,base_link,{TWIST},<array type: double[36]>", ALL, 0.5),
    ],
)
def test_a_file_of_its_own(tmp_path, name, text, velocity, yaw_rate):
    others = {"gps": "t,lat,lon,vx,vy,vz\n0,48,11,7,7,7", "cmd_vel": "t,vx,vy,vz\n0,7,7,7"}
    sample, _ = folder(tmp_path, {name: text, **others})
    assert (sample.velocity, sample.yaw_rate) == (pytest.approx(velocity), yaw_rate)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cmd_vel", "t,vx,vy,vz\n0,10,0,0"),
        ("gps", "t,vx,vy,vz\n0,10,0,0"),
        ("nav", "t,lat,lon,vx,vy,vz\n0,48,11,10,0,0"),
        ("Location", "t,speed,latitude,longitude\n0,10,48,11"),
        ("velocity_ned", "t,vx,vy,vz\n0,10,0,0"),
        ("wind", "t,speed\n0,10"),
        ("velocity", "0,5,map,10.0,0.0,0.0,0.0,0.0,0.0"),
    ],
)
def test_a_file_with_another_velocity_is_left_out_until_it_is_named(tmp_path, name, text):
    sample, warnings = folder(tmp_path, {name: text})
    assert sample.velocity is None
    assert "is not used as velocity" in warnings
    assert folder(tmp_path, {}, velocity_topic=f"{name}.csv")[0].velocity == AHEAD


def test_two_odometries_or_one_with_no_time_fail_nothing(tmp_path):
    assert "the file is not used" in folder(tmp_path, {"left": "vx,vy,vz\n1,2,3"})[1]
    assert "--velocity-topic FILE" in folder(tmp_path, {"right": "t,speed\n0,1"})[1]


def test_a_broken_row_fails_only_a_replay_that_uses_its_file(tmp_path):
    files = {"odom": "t,vx\n0,10\n0.1,10\n0.2,10\noops,10"}
    assert "odom.csv: line 5" in folder(tmp_path, files, spare=frozenset({"velocity"}))[1]
    with pytest.raises(InputError, match=r"odom\.csv: line 5"):
        folder(tmp_path, files, spare=frozenset())


def test_an_odometrys_pose_comes_with_it(tmp_path):
    pose = ",".join(map(str, POSE))
    names = [f"position.{a}" for a in "xyz"] + [f"orientation.{a}" for a in "xyzw"]
    header = ",".join(f"field.pose.pose.{name}" for name in names)
    for text in (
        f"0,5,odom,base_link,{pose},{ZEROS},{TWIST},{ZEROS}",
        f"t,field.header.frame_id,field.child_frame_id,{header},field.twist.twist.linear.x\n"
        f"0,odom,base_link,{pose},10",
    ):
        sample, _ = folder(tmp_path, {"odom": text})
        assert sample.pose == POSE
    for name in ("again.csv", "again.mcap"):
        write_recording(tmp_path / name, [Sample(0, 0, ALL, ALL), sample])
        assert read(tmp_path / name)[0].pose == POSE


def test_repeated_rows_are_dropped_and_what_is_new_on_them_is_kept(tmp_path):
    rows = [f"1,{VALUES},5", f"1,{VALUES},5", f"1,{VALUES},6", "1,1,1,1,0,0,9,", f"1.1,{VALUES},"]
    (tmp_path / "run.csv").write_text("\n".join([f"{IMU},vx", *rows, ""]))
    recording = open_recording(tmp_path / "run.csv", ReadOptions(drop_repeats=True))
    kept = [(bool(s.rate), s.velocity and s.velocity[0]) for s in recording]
    assert kept == [(True, 5), (False, 6), (True, None), (True, None)]
    assert "2 of 5 IMU samples are repeated rows" in recording.warnings[-1]
    assert len(list(open_recording(tmp_path / "run.csv"))) == 5

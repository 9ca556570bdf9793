import os

import pytest

from czdc_ros.errors import InputError
from czdc_ros.recordings import Sample, open_recording, write_recording
from czdc_ros.support.files import output_path
from czdc_ros.support.text import read_text

SAMPLES = [Sample(1, 1, (0.0, 0.0, 0.0), (0.0, 0.0, 9.8))]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_unicode_text(tmp_path, encoding, mark):
    (tmp_path / "a").write_bytes(f"{mark}dip: 1 # 57°\r\nx: 陀螺\r".encode(encoding))
    assert read_text(tmp_path / "a") == "dip: 1 # 57°\nx: 陀螺\n"


def test_legacy_empty_and_missing_text(tmp_path):
    for text in ("# 5 µT, 3 €, café", ""):
        (tmp_path / "a").write_bytes(text.encode("cp1252"))
        assert read_text(tmp_path / "a") == text
    with pytest.raises(InputError, match=r"cannot read .*absent: No such file"):
        read_text(tmp_path / "absent")


@pytest.mark.parametrize("exists", [False, True])
@pytest.mark.parametrize("name", ["out.csv", "out.mcap", "out.db3", "out"])
def test_a_failure_leaves_everything_as_it_was(tmp_path, name, exists):
    def interrupted():
        yield from SAMPLES
        raise KeyboardInterrupt

    if exists:
        write_recording(tmp_path / name, SAMPLES * 2)
    before = contents(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        write_recording(tmp_path / name, interrupted())
    assert contents(tmp_path) == before
    write_recording(tmp_path / name, SAMPLES)
    assert list(open_recording(tmp_path / name)) == SAMPLES
    assert os.listdir(tmp_path) == [name]


def test_an_input_is_never_overwritten_or_written_into(tmp_path):
    bag, file, far = tmp_path / "bag", tmp_path / "in.csv", tmp_path / "far.mcap"
    for path in (bag, file, far):
        write_recording(path, SAMPLES)
    (tmp_path / "soft.csv").symlink_to(file)
    (tmp_path / "hard.csv").hardlink_to(file)
    (tmp_path / "alias").symlink_to(bag)
    (bag / "part.mcap").symlink_to(far)
    before = contents(tmp_path)
    for output, source in [
        ("in.csv", file),
        ("bag/../in.csv", file),
        ("soft.csv", file),
        ("hard.csv", file),
        ("in.csv", tmp_path / "soft.csv"),
        ("alias", bag),
        ("alias/new.csv", bag),
        ("far.mcap", bag),
        ("bag", bag / "bag.mcap"),
        ("bag", bag / "part.mcap"),
        ("bag/bag.mcap", bag / "metadata.yaml"),
    ]:
        with pytest.raises(InputError, match="the input"):
            write_recording(tmp_path / output, SAMPLES, inputs=[source])
    with pytest.raises(InputError, match="the input"):
        write_recording(file, open_recording(file))
    assert contents(tmp_path) == before


def test_only_a_bag_is_replaced_by_a_bag(tmp_path):
    (tmp_path / "thesis.tex").write_text("years")
    for path, message in [
        (tmp_path, "it holds thesis.tex"),
        (tmp_path / "thesis.tex", "a file has that name"),
        (tmp_path / "absent" / "out.csv", "does not exist"),
        (tmp_path / "a#b.db3", "with \\?, # or %"),
    ]:
        with pytest.raises(InputError, match=message):
            write_recording(path, SAMPLES)
    assert contents(tmp_path) == {tmp_path / "thesis.tex": b"years"}


def test_links_permissions_and_pipes_survive(tmp_path):
    (tmp_path / "real").touch(0o640)
    (tmp_path / "link").symlink_to("real")
    with output_path(tmp_path / "link") as draft:
        draft.write_text("new")
    assert (tmp_path / "real").read_text() == "new"
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640
    os.mkfifo(tmp_path / "pipe")
    with output_path(tmp_path / "pipe") as draft:
        assert draft.is_fifo()

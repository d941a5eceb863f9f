"""Recordings as they are passed around: compressed, in archives, and split into parts."""

import gc
import gzip
import io
import shutil
import tarfile
import tempfile
import zipfile

import pytest
from formats.bag_writing import write_bag
from formats.saved_forms import damaged, result_or_refusal, written
from formats.test_bags import assert_drive, drive, only_file, read
from hypothesis import given
from hypothesis import strategies as st

from pf_localization import InputError, Settings, limits, load_map
from pf_localization.formats.recording import open_recording
from pf_localization.formats.source import ZSTD

LOG = "".join(f"FLASER 3 1 2 3 {step} 0 0 {step} 0 0 {step} host 0\n" for step in range(5)).encode()
COMPRESSIONS = {"gz": "gzip", "bz2": "bz2", "xz": "lzma", "zst": ZSTD, "lz4": "lz4.frame"}


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    """Every test also shows that nothing is left in it."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield
    gc.collect()
    assert not list(folder.iterdir())


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return data.getvalue()


def tarred(members):
    """A member whose content is text is a link to that."""
    with tarfile.open(fileobj=(data := io.BytesIO()), mode="w") as file:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            if isinstance(content, str):
                member.type, member.linkname, content = tarfile.SYMTYPE, content, b""
            member.size = len(content)
            file.addfile(member, io.BytesIO(content))
    return data.getvalue()


def members_of(bag, prefix):
    return {prefix + file.name: file.read_bytes() for file in bag.iterdir()}


@pytest.mark.parametrize(("suffix", "module"), COMPRESSIONS.items())
def test_every_compression_serves_for_every_kind_of_file(tmp_path, caplog, suffix, module):
    compress, bag = pytest.importorskip(module).compress, write_bag(tmp_path / "run", drive())
    assert_drive(read(written(tmp_path / "packed", compress(tarred(members_of(bag, "./run/"))))))
    file = only_file(bag)
    written(bag / f"{file.name}.{suffix}", compress(file.read_bytes()))
    file.unlink()
    assert_drive(read(bag))
    assert len(read(written(tmp_path / "log", compress(LOG[:99]) + compress(LOG[99:])))) == 5
    landmarks = written(tmp_path / f"l.yaml.{suffix}", compress(b"landmarks: [[1, 2]]"))
    assert load_map(landmarks).points.tolist() == [[1, 2]] and "cut short" not in caplog.text
    with pytest.raises(InputError, match="cut short"):
        load_map(written(landmarks, landmarks.read_bytes()[:-3]))


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("prefix", ["", "run/", "data\\day 1\\", "/home/robot/run/"])
def test_a_bag_is_found_in_an_archive(tmp_path, caplog, pack, prefix):
    members = members_of(write_bag(tmp_path / "run", drive(), "sqlite3"), prefix)
    members |= {"README": b"A drive", "__MACOSX/run/._run.db3": b"fork", f"{prefix}._run.db3": b"fork", "old.log": LOG}
    recording = open_recording(path := written(tmp_path / "a", pack(members)), Settings(), scans=True, landmarks=False)
    assert_drive(list(recording.readings()))
    assert_drive(list(recording.readings()))
    assert path in recording.files and "cut short" not in caplog.text


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_one_of_several_recordings_is_named_by_its_path_in_the_archive(tmp_path, pack):
    bags = members_of(write_bag(tmp_path / "a", drive()), "a/") | members_of(
        write_bag(tmp_path / "b", drive([0])), "b/"
    )
    path = written(tmp_path / "all", pack(bags | {"logs/x.log.gz": gzip.compress(LOG), "logs/notes": b"none"}))
    with pytest.raises(InputError, match=r"several recordings; name one of '.*all/a', '.*all/b'"):
        read(path)
    assert [len(read(path / name)) for name in ("a", "b", "a/a.mcap", "logs")] == [10, 1, 10, 5]
    with pytest.raises(InputError, match="no such file"):
        read(path / "c")


def test_a_tar_that_lost_its_end_gives_what_is_whole(tmp_path, caplog):
    whole = gzip.compress(
        tarred({"r.db3": only_file(write_bag(tmp_path / "r", drive(range(120), beams=1500), "sqlite3")).read_bytes()})
    )
    readings = read(written(tmp_path / "r.tgz", whole[: len(whole) * 6 // 10]))
    assert 40 < len(readings) < 90 and "r.tgz is cut short" in caplog.text
    assert_drive(readings, range(len(readings)), 1500)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (zipped({"../../x.log": LOG}), "not a name inside it"),
        (tarred({"a/../../../x.log": LOG}), "not a name inside it"),
        (zipped({"xl/workbook.xml": b"<x/>"}), "holds no bag or log, only 'xl/workbook.xml'"),
        (zipped({}), "is empty"),
        (zipped({"x.log": LOG})[:-30], "cut short or damaged"),
        (zipped({"x.log": LOG}, zipfile.ZIP_BZIP2), "another method than Deflate"),
        (tarred({"x" * 2_000_000: LOG}), "damaged"),
        (b"7z\xbc\xaf\x27\x1c\0\4", "7z archive.*unpack it first"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_archive_is_refused_and_writes_nothing(tmp_path, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read(written(tmp_path / "a", content))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "scratch"]


def test_a_link_in_an_archive_is_never_made_or_followed(tmp_path):
    (outside := tmp_path / "outside").mkdir()
    assert len(read(written(tmp_path / "a", tarred({"out": str(outside), "out/x.log": LOG})))) == 5
    assert not list(outside.iterdir())


@pytest.mark.parametrize("pack", [zipped, lambda m: gzip.compress(tarred(m)), lambda m: gzip.compress(m["x.mcap"])])
def test_unpacking_stops_at_the_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "BAG_RECORD_BYTES", 2_000_000)
    monkeypatch.setattr(limits, "EXPANSION", 10)
    with pytest.raises(InputError, match="unpacked bytes is over the limit of 2,000,000"):
        read(written(tmp_path / "x.mcap", pack({"x.mcap": bytes(5_000_000)})))


def test_the_count_of_files_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_FILES", 2)
    with pytest.raises(InputError, match="3 files in an archive is over the limit"):
        read(written(tmp_path / "a", zipped(dict.fromkeys("abc", LOG))))


@pytest.mark.parametrize("whole", [zipped({"d/x.log": LOG}), tarred({"d/x.log": LOG})[:2048]], ids=["zip", "tar"])
@given(data=st.data())
def test_a_damaged_archive_is_refused_or_read(tmp_path_factory, whole, data):
    path = written(tmp_path_factory.getbasetemp() / "damaged", data.draw(damaged(whole)))
    assert len(result_or_refusal(read, path) or []) <= 5


def split_bag(tmp_path, names, storage="mcap"):
    (folder := tmp_path / "run").mkdir()
    for part, name in enumerate(names):
        steps = range(3 * part, 3 * part + 3)
        only_file(write_bag(tmp_path / str(part), drive(steps, ros1=storage == "ros1"), storage)).rename(folder / name)
    return folder


NEWEST = [f"{i}_run_2026_03_01-10_{(50 + 25 * i) // 60:02}_{(50 + 25 * i) % 60:02}.mcap" for i in range(12)]


@pytest.mark.parametrize(
    ("names", "storage"),
    [
        (NEWEST, "mcap"),
        ([f"{i}_run_7_2026_03_01-10_0{i}_30.db3" for i in range(3)], "sqlite3"),
        (["run_2.mcap", "run_0.mcap", "run_1.mcap"], "mcap"),
        (["r_2026_03_01-10_00_50.db3", "r_2026_03_01-10_01_20.db3", "r_2026_03_01-10_01_50.db3"], "sqlite3"),
        (["morning.bag", "evening.bag"], "ros1"),
    ],
)
def test_parts_are_ordered_by_what_they_hold(tmp_path, names, storage):
    assert_drive(read(split_bag(tmp_path, names, storage)), range(3 * len(names)))


def test_a_part_with_the_newest_kind_of_name_knows_its_bag(tmp_path, caplog):
    folder = split_bag(tmp_path, NEWEST[:4])
    assert_drive(read(folder / NEWEST[2]), range(6, 9))  # with the mount that only the first part holds
    (folder / NEWEST[1]).unlink()
    assert len(read(folder)) == 9 and "1 of the bag's parts" in caplog.text
    shutil.copy(folder / NEWEST[0], folder / "0_run_2026_03_02-09_00_00.mcap")
    with pytest.raises(InputError, match="several bags"):
        read(folder)


def test_two_runs_that_are_named_by_their_times_are_not_joined(tmp_path):
    folder = split_bag(tmp_path, [f"rosbag2_2026_03_01-10_00_{second:02}.mcap" for second in range(7)])
    for second in range(1, 6):
        next(folder.glob(f"*_{second:02}.mcap")).unlink()
    with pytest.raises(InputError, match="several bags"):
        read(folder)


@pytest.mark.parametrize("listed", [sorted(NEWEST), NEWEST[:5]], ids=["sorted as text", "out of date"])
def test_the_files_overrule_wrong_metadata(tmp_path, listed):
    folder = split_bag(tmp_path, NEWEST)
    written(folder / "metadata.yaml", f"rosbag2_bagfile_information: {{relative_file_paths: {listed}}}")
    assert_drive(read(folder), range(36))

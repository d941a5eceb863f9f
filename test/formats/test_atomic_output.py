import os

import pytest
from formats.saved_forms import written

from pf_localization import InputError
from pf_localization.formats.output import atomic_output


def test_a_failure_leaves_the_old_file_and_nothing_else(tmp_path):
    path = written(tmp_path / "out.csv", "old")
    with pytest.raises(InputError, match=r"out\.csv: cannot be written: no space"), atomic_output(path) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_a_link_and_the_permissions_survive(tmp_path):
    path, link = written(tmp_path / "out.csv", "old"), tmp_path / "link.csv"
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_output(link) as temporary:
        temporary.write_text("new")
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o640


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        with atomic_output(pipe) as temporary:
            temporary.write_text("rows")
        assert reader.read() == "rows" and pipe.is_fifo()


@pytest.mark.parametrize(
    ("name", "complaint"), [("alias", "is an input"), (".", "is a folder"), ("a/b", "does not exist")]
)
def test_a_bad_output_is_refused_before_the_work(tmp_path, name, complaint):
    source = written(tmp_path / "in.csv", "x")
    (tmp_path / "alias").symlink_to(source)
    with pytest.raises(InputError, match=complaint):
        atomic_output(tmp_path / name, [source]).__enter__()

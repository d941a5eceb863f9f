import os
import re
import signal
from pathlib import Path

import pytest
from formats.saved_forms import written

from pf_localization import InputError
from pf_localization.formats.output import atomic_output, atomic_outputs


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


def three_outputs(folder):
    """Two that exist, and a new one between them."""
    return {"a": written(folder / "a", "old"), "b": folder / "b", "c": written(folder / "c", "old")}


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.parametrize("hard_links", [True, False])
def test_if_the_last_of_a_set_cannot_take_its_place_the_others_are_taken_back(tmp_path, monkeypatch, hard_links):
    def refuse(*_):
        raise PermissionError(1, "Operation not permitted")

    def replace(path, target, real=Path.replace):
        return refuse() if Path(target).name == "c" and path.name == "c" else real(path, target)

    monkeypatch.setattr(Path, "replace", replace)
    if not hard_links:
        monkeypatch.setattr(os, "link", refuse)
    refusal = f"^{re.escape(str(tmp_path))}/c: cannot be written"
    with pytest.raises(InputError, match=refusal), atomic_outputs(three_outputs(tmp_path)) as drafts:
        for draft in drafts.values():
            draft.write_text("new")
    assert contents(tmp_path) == {"a": "old", "c": "old"}


@pytest.mark.parametrize(
    ("step", "expected"), [("fsync", {"a": "old", "c": "old"}), ("link", dict.fromkeys("abc", "new"))]
)
def test_ctrl_c_near_the_end_leaves_all_of_a_set_or_none(tmp_path, monkeypatch, step, expected):
    def interrupted(*arguments, real=getattr(os, step)):  # noqa: B008
        signal.raise_signal(signal.SIGINT)
        return real(*arguments)

    monkeypatch.setattr(os, step, interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), atomic_outputs(three_outputs(tmp_path)) as drafts:
            for draft in drafts.values():
                draft.write_text("new")
    finally:
        signal.signal(signal.SIGINT, before)
    assert contents(tmp_path) == expected

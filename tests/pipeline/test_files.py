import os
import resource

import pytest

from pipeline.errors import InputError, RunError
from pipeline.files import AtomicFile


@pytest.fixture
def old(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    return path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_target_changes_only_at_the_commit_and_keeps_its_mode_and_links(old):
    old.chmod(0o662)
    link = old.with_name("link")
    link.symlink_to(old.name)
    with AtomicFile(link) as file:
        file.write(b"new" * 10000)
        assert old.read_bytes() == b"old"
    assert contents(old.parent) == {"out": b"new" * 10000, "link": b"new" * 10000}
    assert link.is_symlink()
    assert old.stat().st_mode & 0o777 == 0o662


def test_an_interruption_leaves_nothing_behind(old):
    with pytest.raises(KeyboardInterrupt), AtomicFile(old) as file:
        file.write(b"new")
        raise KeyboardInterrupt
    assert contents(old.parent) == {"out": b"old"}


def test_the_longest_name_works(tmp_path):
    AtomicFile(tmp_path / ("x" * 255)).commit()
    assert contents(tmp_path) == {"x" * 255: b""}


@pytest.mark.parametrize("size", [200, 200_000], ids=["at the commit", "at a write"])
def test_running_out_of_room_keeps_the_old_file(old, size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(RunError, match="out: file too large"):
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, limits[1]))
        try:
            with AtomicFile(old) as file:
                file.write(bytes(size))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(old.parent) == {"out": b"old"}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("missing/out", "no such folder"),
        ("missing/", "no such folder"),
        (".", "is a directory"),
        ("out/below", "not a directory"),
        ("x" * 300, "too long"),
    ],
    ids=range(5),
)
def test_a_bad_path_is_refused_at_once(old, name, cause):
    with pytest.raises(InputError, match=cause):
        AtomicFile(f"{old.parent}/{name}")


def test_a_fifo_is_written_in_place_until_its_reader_leaves(tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    reader = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    file = AtomicFile(fifo)
    file.write(b"live")
    assert os.read(reader, 10) == b"live"
    os.close(reader)
    with pytest.raises(RunError, match="closed the pipe"):
        file.write(b"more")
    assert fifo.is_fifo()


def test_a_file_that_the_shell_opened_is_not_replaced(old):
    with old.open("ab") as appending, AtomicFile(f"/dev/fd/{appending.fileno()}") as file:
        file.write(b" new")
    assert old.read_bytes() == b"old new"


@pytest.mark.parametrize("capture", ["capfd", "capsys"])
def test_standard_output_stays_open(request, capture):
    captured = request.getfixturevalue(capture)
    with AtomicFile("-") as file:
        file.write(b"one ")
    print("two")
    assert captured.readouterr().out == "one two\n"

from pathlib import Path

import pytest

from warehouse.storage.durable import write_whole, written_whole


@pytest.mark.parametrize(("blocked_times", "content"), [(3, b"new"), (1000, b"old")])
def test_a_replace_that_windows_blocks_is_tried_again_but_not_for_ever(tmp_path, monkeypatch, blocked_times, content):
    path, replace, refusals = tmp_path / "CURRENT", Path.replace, iter(range(blocked_times))
    path.write_bytes(b"old")

    def blocked(source, target):
        if next(refusals, None) is not None:
            raise PermissionError(13, "The process cannot access the file")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", blocked)
    monkeypatch.setattr("time.sleep", lambda _: None)
    if content == b"new":
        write_whole(path, b"new")
    else:
        with pytest.raises(PermissionError):
            write_whole(path, b"new")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [content]


def test_two_writers_of_one_file_do_not_mix(tmp_path):
    with written_whole(tmp_path / "a") as slow:
        slow.write(b"slow ")
        write_whole(tmp_path / "a", b"quick writer, with more to say")
        slow.write(b"writer")
    assert (tmp_path / "a").read_bytes() == b"slow writer"

import os

import pytest

from lrdpg.store.atomic import atomic, together


def write(path, text):
    with atomic(path) as temporary:
        temporary.write_text(text)


def test_a_file_reaches_the_disk_before_it_takes_its_name(tmp_path, monkeypatch):
    seen = []
    monkeypatch.setattr(
        os, "fsync", lambda fd: seen.append((os.fstat(fd).st_size, (tmp_path / "a").exists()))
    )
    write(tmp_path / "a", "text")
    assert seen == [(4, False)]


def test_files_written_together_appear_together_or_not_at_all(tmp_path):
    table, record = tmp_path / "table", tmp_path / "record"
    write(table, "old"), write(record, "old")
    with pytest.raises(KeyboardInterrupt), together(record):
        write(record, "new"), write(table, "new")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table": "old", "record": "old"}
    with together(record):
        write(record, "new"), write(table, "new")
        assert table.read_text() == "old"
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table": "new", "record": "new"}

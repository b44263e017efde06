import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from lrdpg.store.atomic import atomic
from lrdpg.store.files import StoreError, read_json, read_table, write_json, write_table


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "file"
    path.write_text("old")
    with pytest.raises(RuntimeError), atomic(path) as temporary:
        temporary.write_text("half")
        raise RuntimeError
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("file", "old")]


def test_a_flipped_bit_in_the_values_or_a_cut_is_named(tmp_path):
    path = tmp_path / "t.parquet"
    rng = np.random.default_rng(0)
    write_table(path, pa.table({"x": rng.random(1000)}))
    whole = path.read_bytes()
    for place in rng.integers(100, 8000, 20):
        for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]):
            path.write_bytes(content)
            with pytest.raises(StoreError, match="t.parquet is damaged"):
                read_table(path)


@pytest.mark.parametrize(
    ("metadata", "message"), [({"lrdpg.format_version": "4"}, "Upgrade"), ({}, "no format")]
)
def test_a_table_of_another_format_is_refused(tmp_path, metadata, message):
    pq.write_table(pa.table({"x": [1]}, metadata=metadata), tmp_path / "t.parquet")
    with pytest.raises(StoreError, match=message):
        read_table(tmp_path / "t.parquet")


def test_a_record_keeps_its_numbers_exactly_and_names_itself_when_it_lacks_one(tmp_path):
    write_json(tmp_path / "r.json", {"values": np.array([0.1, 1 / 3]), "n": np.int32(3)})
    record = read_json(tmp_path / "r.json")
    assert record == {"values": [0.1, 1 / 3], "n": 3}
    with pytest.raises(StoreError, match="r.json is damaged .it has no 'mu'"):
        record["mu"]

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from predint_lib.pipeline.stages.limits import shares
from predint_lib.results.sheets import csv_bytes, csv_rows, neutralised, restored
from predint_lib.storage import atomic, bundle

quick = settings(derandomize=True, deadline=None, database=None)


@quick
@given(st.text("'=+-@ \t\r\n\",aµ1", min_size=1))
def test_no_text_is_a_formula_and_all_read_back(text):
    assert not neutralised(text).lstrip(" ").startswith(tuple("=+-@\t\r"))
    assert restored(neutralised(text)) == text
    rows = [{"series": text, "lower": -1.5, "cover": False, "upper": None}]
    assert csv_rows(csv_bytes(rows[0], rows)) == rows


@quick
@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 4)), max_size=6), st.integers(1, 40))
def test_every_block_falls_to_one_shard_in_order(blocks, shards):
    taken = [share for shard in range(shards) for share in shares(blocks, shard, shards)]
    for kind in (0, 1):
        found = [(share.series, block) for share in taken for block in share[kind + 1]]
        assert found == [(series, block) for series, counts in enumerate(blocks) for block in range(counts[kind])]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    atomic.write(tmp_path / "a", b"old")
    with pytest.raises(OSError, match="full"), atomic.replacing(tmp_path / "a") as file:
        file.write(b"half")
        raise OSError("full")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_no_truncation_or_flipped_byte_changes_what_a_sound_bundle_holds(tmp_path):
    path, values = tmp_path / "a.zip", np.arange(6.0).reshape(2, 3)
    with bundle.writing(path) as written:
        written.put("x.json", {"values": values})
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            if bundle.is_sound(path):
                with bundle.reading(path) as read:
                    assert (read.get("x.json")["values"] == values).all()
            else:
                assert not path.exists()

import os
import shutil
import sys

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


@pytest.mark.parametrize("can_swap", [True, False])
def test_a_folder_is_the_old_or_the_new_one_wherever_its_replacement_is_killed(tmp_path, monkeypatch, can_swap):
    folder, states = tmp_path / "live" / "a", []

    def photographed(action):
        def step(*paths, **options):
            states.append(shutil.copytree(folder.parent, tmp_path / str(len(states))))
            return action(*paths, **options)

        return step

    for name in "xy":
        atomic.write(folder / name, b"old")
    with monkeypatch.context() as patch:
        patch.setattr(atomic, "_exchange", photographed(atomic._exchange if can_swap else lambda *_: False))
        for name in ("replace", "unlink", "rmdir"):
            patch.setattr(os, name, photographed(getattr(os, name)))
        with atomic.replacing_folder(folder) as draft:
            for name in "xy":
                (draft / name).write_bytes(b"new")
    found = set()
    for state in [*states, folder.parent]:
        assert (state / "a").is_dir() or not can_swap or sys.platform != "linux"
        atomic.settle_folders(state)
        assert [path.name for path in state.iterdir()] == ["a"]
        found.add(b"".join((state / "a" / name).read_bytes() for name in "xy"))
    assert found == {b"oldold", b"newnew"}

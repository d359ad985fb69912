import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tests.support.rigs import make_rig
from tests.support.saved_files import read_recording, read_signals, save
from whirlguard.errors import InputError
from whirlguard.files.raw import MAGIC, RawWriter
from whirlguard.samples import Block


def make_blocks(field, sizes):
    random = np.random.default_rng(1)
    start_s = -0.01
    for size in sizes:
        time_s = start_s + np.cumsum(random.uniform(1e-4, 3e-4, size))
        probes = random.normal(size=(2, size))
        probes[0, ::7] = np.nan
        tach = time_s[::90] - 1e-5 if field == "tach_edges_s" else random.normal(size=size)
        start_s = time_s[-1] if size else start_s
        yield Block(time_s, probes, **{field: tach})


def write(path, blocks, **keywords):
    with RawWriter(path, make_rig(), **keywords) as writer:
        for block in blocks:
            writer.write(block)
            if len(block) < 5:
                writer.flush()
    return path


@pytest.mark.parametrize("field", ["tach_level", "tach_edges_s", "speed_rpm"])
def test_samples_come_back_exactly(tmp_path, field):
    blocks = list(make_blocks(field, [10, 0, 3000, 1, 60_000, 20]))
    found = read_recording(write(tmp_path / "a.wgr", blocks, metadata={"cause": "radius"}))
    for name in ("time_s", "probes", field):
        assert_array_equal(getattr(found, name), np.hstack([getattr(b, name) for b in blocks]))
    assert (found.recording.metadata, found.warnings) == ({"cause": "radius"}, [])
    assert found.recording.fraction_read == 1


def test_edges_stay_with_their_samples(tmp_path):
    found = read_recording(write(tmp_path / "a.wgr", make_blocks("tach_edges_s", [60_000])))
    assert len(found.blocks) > 1
    for block in found.blocks:
        assert block.time_s[0] - 3e-4 < block.tach_edges_s[0]
        assert block.tach_edges_s[-1] <= block.time_s[-1]


def test_a_cut_anywhere_gives_whole_blocks(tmp_path):
    path = write(tmp_path / "a.wgr", make_blocks("tach_level", [2, 2, 2]))
    content, whole = path.read_bytes(), read_recording(path).table
    counts, silent = set(), 0
    for size in range(len(content)):
        try:
            found = read_recording(save(tmp_path, content[:size]))
        except InputError:
            assert not counts
            continue
        counts.add(len(found.time_s))
        silent += not found.warnings
        assert_array_equal(found.table, whole[:, : len(found.time_s)])
    # Only a cut exactly between two blocks cannot be seen.
    assert (counts, silent) == ({2, 4}, 2)


def test_damage_is_not_read_as_samples(tmp_path):
    content = bytearray(write(tmp_path / "a.wgr", make_blocks("tach_level", [4, 4])).read_bytes())
    content[-20] ^= 1
    found = read_recording(save(tmp_path, bytes(content)))
    assert len(found.time_s) == 4
    assert "damaged" in found.warnings[0]


def test_a_later_version_is_refused(tmp_path):
    with pytest.raises(InputError, match="version 2"):
        read_recording(save(tmp_path, MAGIC + b"\x02\x00anything"))


def test_any_rig_with_as_many_probes_reads_it(tmp_path):
    path = write(tmp_path / "a.wgr", make_blocks("tach_edges_s", [4]))
    probes = [{"column": "a", "mm_per_unit": 0.1}, {"column": "b", "angle_deg": 90.0}]
    found = read_recording(path, make_rig(probes=probes))
    assert_array_equal(found.probes, read_recording(path).probes)
    assert "probe 1 was recorded with mm_per_unit = 1" in found.warnings[0]
    with pytest.raises(InputError, match="holds 2 probe"):
        read_recording(path, make_rig(probes=probes[:1]))


def test_it_also_reads_as_columns(tmp_path):
    (block,) = make_blocks("tach_edges_s", [200])
    found = read_signals(write(tmp_path / "a.wgr", [block]))
    assert found.names == ["y_mm", "z_mm", "tach_edge_s"]
    assert_array_equal(found.values[2, ::90], block.tach_edges_s)


def test_a_file_is_never_replaced(tmp_path):
    path = save(tmp_path, "mine")
    with pytest.raises(FileExistsError):
        RawWriter(path, make_rig())
    assert path.read_text() == "mine"

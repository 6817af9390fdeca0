import struct

import kaldiio
import numpy as np
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.corpus.archives import read_matrices, write_matrices

RANDOM = np.random.default_rng(0)
MATRICES = {
    id: RANDOM.normal(size=(n, 5)).astype(np.float32) for id, n in {"b": 20, "é@0dB": 9}.items()
}
MATRICES["b"][0, 0] = 0


def assert_same(found, expected=MATRICES, tolerance=0):
    assert set(found) == set(expected)
    for id, matrix in expected.items():
        np.testing.assert_allclose(found[id], matrix, atol=tolerance)


def htk_bytes(matrix, order=">", compressed=False, period=100_000):
    """As the HTK Book lays it out, with the kind MFCC."""
    if not compressed:
        header = struct.pack(f"{order}iihh", len(matrix), period, 4 * matrix.shape[1], 6)
        return header + matrix.astype(f"{order}f4").tobytes()
    high, low = matrix.max(axis=0), matrix.min(axis=0)
    scale, bias = 2 * 32767 / (high - low), (high + low) * 32767 / (high - low)
    header = struct.pack(f"{order}iihh", len(matrix) + 4, period, 2 * matrix.shape[1], 0o12006)
    shorts = np.round(scale * matrix - bias).astype(f"{order}i2")
    return (
        header + np.stack([scale, bias]).astype(f"{order}f4").tobytes() + shorts.tobytes() + b"CK"
    )


@pytest.mark.parametrize("name", ["x.ark", "x.scp", "."])
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [({}, 0), ({"text": True}, 1e-6), *(({"compression_method": m}, 0.05) for m in (2, 3, 5))],
)
def test_what_kaldiio_writes_is_read(tmp_path, name, options, tolerance):
    (folder := tmp_path / "a b=c").mkdir()
    kaldiio.save_ark(str(folder / "x.ark"), MATRICES, scp=str(folder / "x.scp"), **options)
    assert_same(read_matrices(folder / name), tolerance=tolerance)


def test_kaldiio_reads_what_is_written(tmp_path):
    assert write_matrices(tmp_path, MATRICES.items()) == 2
    assert_same(dict(kaldiio.load_ark(str(tmp_path / "feats.ark"))))
    assert_same(kaldiio.load_scp(str(tmp_path / "feats.scp")))


def test_ranges_in_a_script_file_are_those_of_kaldiio(tmp_path):
    write_matrices(tmp_path, MATRICES.items())
    script = tmp_path / "feats.scp"
    first, second = script.read_text(encoding="utf-8").splitlines()
    script.write_text(f"{first}[2:5]\n{second}[:,1:3]\n", encoding="utf-8")
    assert_same(read_matrices(script), dict(kaldiio.load_scp(str(script))))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compressed", [False, True])
def test_htk_files_in_either_byte_order_and_compressed(tmp_path, order, compressed):
    for id, matrix in MATRICES.items():
        (tmp_path / f"{id}.mfc").write_bytes(htk_bytes(matrix, order, compressed))
    assert_same(read_matrices(tmp_path), tolerance=1e-4 * compressed)
    (tmp_path / "train.scp").write_text("b.mfc\r\npart.mfc=b.mfc[3,7]\r\nother b.mfc\r\n")
    expected = {"b": MATRICES["b"], "part": MATRICES["b"][3:8], "other": MATRICES["b"]}
    assert_same(read_matrices(tmp_path / "train.scp"), expected, 1e-4 * compressed)


def test_htk_files_are_written_inside_their_folder(tmp_path):
    matrices = MATRICES | {"../x%41": MATRICES["b"]}
    write_matrices(tmp_path / "out", matrices.items(), "htk")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert_same(read_matrices(tmp_path / "out"), matrices)
    written = (tmp_path / "out" / "b.htk").read_bytes()
    assert written == struct.pack(">iihh", 20, 100_000, 20, 9) + htk_bytes(MATRICES["b"])[12:]


def test_commands_are_not_run_and_pickles_not_loaded(tmp_path):
    (tmp_path / "x.scp").write_text(f"b touch {tmp_path}/ran |\n")
    with pytest.raises(InputError, match="line 1: commands are never run"):
        read_matrices(tmp_path / "x.scp")
    assert not (tmp_path / "ran").exists()
    kaldiio.save_ark(str(tmp_path / "x.ark"), MATRICES, write_function="pickle")
    with pytest.raises(InputError, match="neither a binary nor a text matrix"):
        read_matrices(tmp_path / "x.ark")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("x.htk", htk_bytes(MATRICES["b"])[:-4], "cut short"),
        ("x.htk", htk_bytes(MATRICES["b"], period=125_000), "every 12.5 ms"),
        ("x.htk", struct.pack(">iihh", 2, 625, 2, 0) + bytes(4), "waveform"),
        ("x.ark", b"b \0BFM \4\2\0\0\0\4\2\0\0\0" + bytes(12), "cut short"),
        ("x.ark", b"b [\n 1 2\n 3 4\n", "no closing bracket"),
        ("x.ark", b"b [\n 1 2 ]\nb [\n 1 2 ]\n", "'b' comes 2 times"),
        ("x.ark", b"", "holds no Kaldi archive"),
        ("x.scp", b"b gone.ark:2\n", "gone.ark: No such file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_explained(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        dict(read_matrices(tmp_path / name))

"""One way in and one way out for matrices by utterance id, whichever toolkit's files hold them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias
from urllib.parse import unquote

import numpy as np

from asr_fusion.base.errors import InputError
from asr_fusion.corpus.archives import htk, kaldi
from asr_fusion.corpus.readers.own_data import as_name, locate_file
from asr_fusion.corpus.settings import existing_path
from asr_fusion.transcripts.decoding import read_text

Entry: TypeAlias = tuple[str, Callable[[], np.ndarray]]

_HTK_SUFFIXES = {".htk", ".mfc", ".mfcc", ".plp", ".fbk", ".fbank", ".fea", ".feat", ".usr"}
_KALDI_LINE = re.compile(r"(?P<id>\S+)\s+(?P<path>.+?)(:(?P<offset>\d+))?(\[(?P<range>[\d:,]*)\])?")
_HTK_LINE = re.compile(r"((?P<name>[^=/\\]+)=)?(?P<path>.+?)(\[(?P<first>\d+),(?P<last>\d+)\])?")


class _LazyMatrices(Mapping[str, np.ndarray]):
    def __init__(self, readers: Mapping[str, Callable[[], np.ndarray]]) -> None:
        self._readers = readers

    def __getitem__(self, id: str) -> np.ndarray:
        return self._readers[id]()

    def __contains__(self, id: object) -> bool:
        return id in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)


def read_matrices(*paths: Path | str) -> Mapping[str, np.ndarray]:
    """`[frames, dim]` float32 by id, each read from disk when it is asked for.

    A path is a Kaldi archive, a Kaldi or HTK script file (`.scp`), an HTK file, or a folder. A
    folder gives its archives, else its HTK files, else its `feats.scp` files, at any depth.
    """
    entries = [entry for path in paths for entry in _entries(existing_path(path, "matrices"))]
    named = ", ".join(map(str, paths))
    if not entries:
        raise InputError(f"{named}: holds no Kaldi archive, script file or HTK file")
    id, count = Counter(id for id, _ in entries).most_common(1)[0]
    if count > 1:
        raise InputError(f"{named}: '{id}' comes {count} times; name files that hold it once")
    return _LazyMatrices(dict(entries))


def write_matrices(
    folder: Path | str,
    matrices: Iterable[tuple[str, np.ndarray]],
    format: Literal["kaldi", "htk"] = "kaldi",
) -> int:
    """Write `feats.ark` and `feats.scp`, or one `ID.htk` per matrix. Returns their number.

    In a file's name, a slash or the like in its id is written as in a URL.
    """
    if format == "kaldi":
        return kaldi.write_archive(Path(folder) / "feats.ark", matrices)
    count = 0
    for id, matrix in matrices:
        name = re.sub(r'^\.|[%/\\:*?"<>|]', lambda sign: f"%{ord(sign[0]):02X}", id)
        htk.write_htk(Path(folder) / f"{name}.htk", matrix)
        count += 1
    return count


def _entries(path: Path) -> Iterator[Entry]:
    if path.is_dir():
        files = sorted(file for file in path.rglob("[!.]*") if file.is_file())
        archives = [f for f in files if f.suffix == ".ark" and not f.name.startswith("cmvn")]
        singles = [file for file in files if file.suffix.lower() in _HTK_SUFFIXES]
        for file in archives or singles or [file for file in files if file.name == "feats.scp"]:
            yield from _entries(file)
    elif path.suffix.lower() in (".scp", ".list", ".lst"):
        for number, line in enumerate(read_text(path).split("\n"), start=1):
            if line.strip():
                yield _script_entry(line.strip(), path, f"{path}, line {number}")
    elif path.suffix.lower() in _HTK_SUFFIXES:
        yield as_name(unquote(path.stem)), partial(htk.read_htk, path)
    else:
        for id, offset in kaldi.index_archive(path):
            yield as_name(id), partial(kaldi.read_matrix, path, offset)


def _script_entry(line: str, script: Path, place: str) -> Entry:
    """Kaldi writes `id path:offset[rows,columns]`; HTK writes `path` or `name=path[first,last]`."""
    if line.endswith("|"):
        raise InputError(
            f"{place}: commands are never run here; write their output with copy-feats"
        )
    parts = _HTK_LINE.fullmatch(line)
    assert parts
    file = locate_file(parts["path"], script)
    if not file.is_file() and (entry := _KALDI_LINE.fullmatch(line)):
        file = locate_file(entry["path"], script)
        read = partial(kaldi.read_matrix, file, int(entry["offset"] or 0))
        if file.suffix.lower() in _HTK_SUFFIXES:
            read = partial(htk.read_htk, file)
        return as_name(entry["id"]), partial(_cut, read, entry["range"] or ":", place)
    rows = f"{parts['first']}:{parts['last']}" if parts["first"] else ":"
    id = as_name(unquote(Path(parts["name"] or file).stem))
    return id, partial(_cut, partial(htk.read_htk, file), rows, place)


def _cut(read: Callable[[], np.ndarray], ranges: str, place: str) -> np.ndarray:
    """The rows and columns in `ranges`, such as "0:99,0:12". Both ends are included."""
    if not (bounds := re.fullmatch(r"(?:(\d+):(\d+)|:?)(?:,(?:(\d+):(\d+)|:?))?", ranges)):
        raise InputError(f"{place}: write a range as [first:last] or [first:last,first:last]")
    rows, columns = (
        slice(int(first), int(last) + 1) if first else slice(None)
        for first, last in (bounds.group(1, 2), bounds.group(3, 4))
    )
    return read()[rows, columns]

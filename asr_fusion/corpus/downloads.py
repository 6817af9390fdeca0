"""Finding a public corpus on this machine, or fetching it once."""

import hashlib
import http.client
import logging
import os
import shutil
import tarfile
import tempfile
import urllib.request
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath
from typing import IO

from asr_fusion.base.errors import InputError
from asr_fusion.base.folders import cache_folder
from asr_fusion.base.locks import locked
from asr_fusion.base.progress import progress_bar
from asr_fusion.corpus.settings import existing_path

logger = logging.getLogger(__name__)


def made_once(name: str, make: Callable[[Path], None]) -> Path:
    """The cache's folder `corpora/name`, which `make` fills unless it is there already.

    The folder appears whole or not at all, and of several processes only one makes it.
    """
    folder = cache_folder() / "corpora" / name
    if folder.is_dir():
        return folder
    try:
        with locked(folder.with_name(f".{name}.lock")) as lock:
            if not folder.is_dir():
                scratch = folder.with_name(f".{name}.partial")
                shutil.rmtree(scratch, ignore_errors=True)
                scratch.mkdir()
                try:
                    make(scratch)
                    lock.confirm()
                    scratch.rename(folder)
                finally:
                    shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise InputError(
            f"cannot write {folder} ({error.strerror}); set ASR_FUSION_CACHE to another folder"
        ) from error
    return folder


def shared_folder(name: str) -> Path | None:
    """The folder `name` in `ASR_FUSION_DATA`, if there is one."""
    shared = os.environ.get("ASR_FUSION_DATA")
    if shared and (folder := Path(shared).expanduser().absolute() / name).is_dir():
        return folder
    return None


@dataclass(frozen=True)
class PublicArchive:
    """A tar archive with one top folder, of which the files that match `patterns` are used.

    `checksum` is the MD5 sum of the archive, as its publisher lists it.
    """

    name: str
    url: str
    patterns: tuple[str, ...]
    checksum: str
    licence: str

    def downloaded(self) -> Path:
        """The unpacked files in the cache, which are fetched on first use."""
        return made_once(f"{self.name}-{self.checksum[:12]}", self._download)

    def _found_checksum(self, archive: IO[bytes], folder: Path) -> str:
        archive.seek(0)
        digest = hashlib.md5(usedforsecurity=False)
        while block := archive.read(1 << 20):
            digest.update(block)
        return digest.hexdigest()

    def _is_used(self, name: str) -> bool:
        return any(fnmatchcase(name, pattern) for pattern in self.patterns)

    def _download(self, folder: Path) -> None:
        logger.warning(f"downloading {self.name} ({self.licence}) from {self.url}")
        advice = "unpack a copy yourself and pass corpus.root=DIR"
        try:
            with tempfile.TemporaryFile(dir=folder.parent) as archive:
                self._fetch(archive.write)
                archive.seek(0)
                with tarfile.open(fileobj=archive) as members:
                    self._unpack(members, folder)
                checksum = self._found_checksum(archive, folder)
        except (
            OSError,
            EOFError,
            http.client.HTTPException,
            tarfile.TarError,
            zlib.error,
        ) as error:
            cause = str(error).splitlines()[0] if str(error) else type(error).__name__
            raise InputError(f"cannot download {self.url} ({cause}); {advice}") from error
        if checksum != self.checksum:
            raise InputError(
                f"the files from {self.url} fail their checksum; try again, or {advice}"
            )

    def _fetch(self, write: Callable[[bytes], object]) -> None:
        with urllib.request.urlopen(self.url, timeout=60) as response:
            size = int(response.headers.get("Content-Length", 0)) or None
            with progress_bar(f"Downloading {self.name}", size) as advance:
                while block := response.read(1 << 18):
                    write(block)
                    advance(len(block))

    def _unpack(self, members: tarfile.TarFile, folder: Path) -> None:
        for member in members:
            parts = PurePosixPath(member.name).parts[1:]
            name = "/".join(parts)
            is_wanted = self._is_used(name) or name == "LICENSE"
            if is_wanted and member.isfile() and ".." not in parts and "\\" not in name:
                content = members.extractfile(member)
                assert content is not None
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content.read())


class PublicCorpus(PublicArchive):
    """A whole corpus in an archive whose bytes its host may change: `checksum` covers the files."""

    def locate(self, root: Path | None) -> Path:
        """`root`, else the corpus's folder in `ASR_FUSION_DATA`, else a download in the cache."""
        if root is not None:
            root = existing_path(root, "corpus.root")
            return root / self.name if (root / self.name).is_dir() else root
        return shared_folder(self.name) or self.downloaded()

    def checksum_of(self, folder: Path) -> str:
        """SHA-256 over the sorted names and the hashes of the matching files."""
        names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))
        digest = hashlib.sha256()
        for name in filter(self._is_used, names):
            digest.update(name.encode() + hashlib.sha256((folder / name).read_bytes()).digest())
        return digest.hexdigest()

    def _found_checksum(self, archive: IO[bytes], folder: Path) -> str:
        return self.checksum_of(folder)

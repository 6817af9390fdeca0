"""Recordings that a shell command writes, as Kaldi's `wav.scp` and Lhotse's manifests allow."""

import hashlib
import subprocess
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from asr_fusion.audio.files import AudioFile
from asr_fusion.audio.signals import Samples
from asr_fusion.base.atomic import atomic_path
from asr_fusion.base.errors import InputError
from asr_fusion.base.folders import cache_folder
from asr_fusion.transcripts.records import Seconds


@dataclass(frozen=True)
class Command:
    """Runs on first use, once for all of a recording's segments."""

    line: str

    @cached_property
    def output(self) -> Path:
        """The file in the cache that holds what the command wrote."""
        done = subprocess.run(self.line, shell=True, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode or not done.stdout:
            complaint = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(
                f"`{self.line}` gave no audio (exit status {done.returncode}): "
                f"{complaint or 'it must write a sound file to standard output'}"
            )
        path = cache_folder() / "corpora" / "commands" / hashlib.sha256(done.stdout).hexdigest()
        if not path.exists():
            with atomic_path(path) as scratch:
                scratch.write_bytes(done.stdout)
        return path


@dataclass(frozen=True)
class CommandAudio:
    """Like `AudioFile`, for the output of a command."""

    command: Command
    start: Seconds = 0.0
    end: Seconds | None = None
    channel: int | None = None

    def load(self, sample_rate: int) -> Samples:
        return self._file.load(sample_rate)

    @property
    def duration(self) -> Seconds:
        return self._file.duration

    @property
    def sample_rate(self) -> int:
        return self._file.sample_rate

    @property
    def fingerprint(self) -> str:
        return self._file.fingerprint

    @cached_property
    def _file(self) -> AudioFile:
        return AudioFile(self.command.output, self.start, self.end, self.channel)


def allowed_command(line: str, is_allowed: bool, place: str) -> Command:
    """The command, if the user has agreed to run those of this corpus."""
    if not is_allowed:
        raise InputError(
            f"{place}: the audio is the output of the command `{line}`, which was not run; "
            "if you trust this corpus, pass corpus.allow_commands=true"
        )
    return Command(line)

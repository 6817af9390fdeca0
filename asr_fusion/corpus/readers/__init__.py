"""One module per corpus. Each has a settings class, and a function from those to a `Listing`."""

from collections.abc import Callable
from typing import Any

from asr_fusion.corpus.readers import an4, demo, fsdd, kaldi, lhotse, librispeech, table
from asr_fusion.corpus.records import Listing
from asr_fusion.corpus.settings import (
    CorpusSettings,
    OwnDataSettings,
    RecordedSettings,
    ToolkitSettings,
)

READERS: dict[str, tuple[type[CorpusSettings], Callable[[Any], Listing]]] = {
    "an4": (RecordedSettings, an4.read),
    "demo": (demo.DemoSettings, demo.read),
    "fsdd": (fsdd.FsddSettings, fsdd.read),
    "kaldi": (ToolkitSettings, kaldi.read),
    "lhotse": (ToolkitSettings, lhotse.read),
    "librispeech": (librispeech.LibriSpeechSettings, librispeech.read),
    "table": (OwnDataSettings, table.read),
}

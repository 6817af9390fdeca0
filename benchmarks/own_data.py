"""Does the form in which speech arrives change the result?

Trains the default recipe on FSDD and transcribes 16 kHz stereo FLAC copies of its test files. Then
trains it on AN4 as it comes, as Kaldi folders and as a semicolon CSV.

    python benchmarks/own_data.py [KEY=VALUE]...
"""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from scipy.signal import resample_poly

from asr_fusion.corpus import load_corpus
from asr_fusion.corpus.readers.an4 import AN4


def asr_fusion(*arguments: object) -> str:
    command = [sys.executable, "-m", "asr_fusion", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def train(out: Path, *overrides: str) -> dict:
    """The selected system's counts on test."""
    asr_fusion("run", f"out={out}", *overrides, *sys.argv[1:])
    results = json.loads((out / "results.json").read_text())
    return results["systems"][results["selected"]]["test"]


def fsdd_as_flac(folder: Path) -> None:
    print(f"FSDD, original files: {train(folder / 'fsdd', 'corpus=fsdd')['wer']:.2f}")
    copies = []
    for utterance in load_corpus("fsdd").test:
        samples = resample_poly(utterance.audio.load(8000), 2, 1).clip(-1, 1)
        copies.append(folder / f"{utterance.id}.flac")
        soundfile.write(copies[-1], np.stack([samples, samples], axis=1), 16000)
    (folder / "flac.txt").write_text(asr_fusion("transcribe", folder / "fsdd", *copies))
    scores = asr_fusion("score", folder / "fsdd/references/test.txt", folder / "flac.txt", "--json")
    print(f"FSDD, 16 kHz stereo FLAC: {json.loads(scores)['systems']['flac']['wer']:.2f}")


def an4_rewritten(folder: Path) -> None:
    rows = ["audio;text;speaker;split"]
    for split, utterances in load_corpus("an4").splits.items():
        (folder / split).mkdir()
        fields = {u.id: (str(u.audio.path), " ".join(u.words), u.speaker) for u in utterances}
        for column, name in enumerate(("wav.scp", "text", "utt2spk")):
            lines = (f"{id} {own[column]}\n" for id, own in sorted(fields.items()))
            (folder / split / name).write_text("".join(lines))
        rows += [";".join([*own, split]) for own in fields.values()]
    (folder / "an4.csv").write_text("\n".join(rows))
    etc = AN4.locate(None) / "etc"
    own = (f"corpus.lexicon={etc / 'an4.dic'}", f"corpus.language_model={etc / 'an4.lm'}")
    for name, overrides in {
        "an4": (),
        "kaldi": (f"corpus.root={folder}", *own),
        "table": (f"corpus.root={folder / 'an4.csv'}", *own),
    }.items():
        counts = train(folder / "runs" / name, f"corpus={name}", *overrides)
        print(f"AN4, corpus={name}: {counts['wer']:.2f} ({counts['errors']} errors)")


if __name__ == "__main__":
    for compare in (fsdd_as_flac, an4_rewritten):
        with TemporaryDirectory() as scratch:
            compare(Path(scratch))

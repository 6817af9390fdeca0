"""PocketSphinx's real lattices, alone and beside the plain transcripts of Whisper.

    python benchmarks/sphinx_lattices.py FOLDER

It decodes every 18th utterance of LibriSpeech's test-clean-a, if that lasts at most 12 s, with the
model of the `pocketsphinx` wheel. The lattices are kept in FOLDER for the next time.
"""

import sys
from pathlib import Path

import soundfile
from fusing_panels import DATA

from asr_fusion import fuse
from asr_fusion.fusion.words import Combiner, combine
from asr_fusion.scoring import score
from asr_fusion.transcripts import normalize, read_systems, read_transcripts

MODERN = DATA / "modern" / "librispeech" / "fit"


def decode(folder: Path) -> None:
    from pocketsphinx import Decoder

    decoder, lines = Decoder(loglevel="ERROR"), []
    (folder / "slf").mkdir(parents=True, exist_ok=True)
    for path in sorted((DATA / "librispeech" / "test-clean-a").rglob("*.opus"))[::18]:
        samples, rate = soundfile.read(path, dtype="int16")
        if len(samples) <= 12 * rate:
            decoder.start_utt()
            decoder.process_raw(samples.tobytes(), full_utt=True)
            decoder.end_utt()
            lines.append(f"{path.stem} {decoder.hyp().hypstr}\n")
            decoder.get_prob()
            decoder.get_lattice().write_htk(str(folder / "slf" / f"{path.stem}.slf"))
    (folder / "hyp.txt").write_text("".join(lines))


def main(folder: Path) -> None:
    if not (folder / "hyp.txt").exists():
        decode(folder)
    words = read_transcripts(folder / "hyp.txt")
    lattices = read_systems([folder / "slf"], alternatives=True)["slf"]
    references, whisper = (
        {id: it for id, it in read_transcripts(MODERN / name).items() if id in words}
        for name in ("reference.txt", "whisper-tiny.txt")
    )
    results = {"Whisper tiny": whisper}
    for name, own in (("its transcripts", words), ("its lattices", lattices)):
        systems = {"sphinx": own, "whisper": whisper}
        combiner = Combiner(normalization="basic", alternatives=own is lattices)
        results[f"PocketSphinx, {name}"] = own
        results[f"`combine`, Whisper and {name}"] = combine(systems, combiner)
        results[f"`fuse`, Whisper and {name}"] = fuse(systems)
    for name, transcripts in results.items():
        total = score(normalize(references, "basic"), normalize(transcripts, "basic")).total
        print(f"| {name} | {total.wer:.1f} | {total.errors} of {total.words} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]))

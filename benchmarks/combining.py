"""Speed of majority ROVER against NIST's rover and crowd-kit, and its growth with length.

    python benchmarks/combining.py nist       # needs Debian's sctk, and 13 GB
    python benchmarks/combining.py crowdkit   # needs crowd-kit
    python benchmarks/combining.py scaling

Data comes from the folder that ASR_FUSION_DATA names. Every program runs on one thread, and times
are CPU seconds. Ours is the whole process, from raw files to written output, best of three.
"""

import argparse
import os
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from asr_fusion.fusion.words import combine
from asr_fusion.scoring import score
from asr_fusion.transcripts import (
    Transcript,
    normalize,
    read_systems,
    read_transcripts,
    write_systems,
    write_transcripts,
)
from asr_fusion.transcripts.limits import paused_garbage_collection

TIMED_SYSTEMS = ("rev_kaldi", "amazon", "google", "speechmatics")
CROWD_KIT = """
import sys, pandas
from crowdkit.aggregation import ROVER
table = pandas.read_csv(sys.argv[1], dtype=str, keep_default_na=False)
table = table.rename(columns={"id": "task", "system": "worker"})
texts = ROVER(str.split, " ".join).fit_predict(table)
with open(sys.argv[2], "w", encoding="utf-8") as file:
    file.writelines(f"{id} {text}\\n" for id, text in texts.items())
"""


def measure(*command):
    """The CPU seconds and peak megabytes of a process, started afresh so as not to count ours."""
    probe = (
        "import resource, subprocess, sys\n"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)\n"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN)\n"
        "print(used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)"
    )
    printed = subprocess.check_output([sys.executable, "-c", probe, *map(str, command)])
    return tuple(map(float, printed.split()))


def ours(inputs, output):
    program = Path(sys.executable).with_name("asr-fusion")
    return min(measure(program, "combine", *inputs, "-o", output) for _ in range(3))


def basic(path):
    return normalize(read_transcripts(path), "basic")


def report(reference, runs):
    references = basic(reference)
    print("| program | WER % | CPU seconds | peak MB |\n|---|---|---|---|")
    for name, (output, (seconds, megabytes)) in runs.items():
        wer = score(references, basic(output)).total.wer
        print(f"| {name} | {wer:.2f} | {seconds:.2f} | {megabytes:.0f} |")
    peer, own = (seconds for _, (seconds, _) in runs.values())
    print(f"{peer / own:.1f} times as fast")


def against_nist(data, scratch, _):
    calls = data / "earnings21" / "eval10"
    inputs = []
    for name in TIMED_SYSTEMS:
        # NIST's program wants one normalised CTM per system, with a confidence on every word.
        transcripts = {
            id: it.with_words(replace(word, confidence=word.confidence or 1.0) for word in it.words)
            for id, it in sorted(basic(calls / name).items())
        }
        write_transcripts(scratch / f"{name}.ctm", transcripts)
        inputs += ["-h", scratch / f"{name}.ctm", "ctm"]
    theirs, own = scratch / "nist.ctm", scratch / "ours.ctm"
    vote = ("-m", "meth1", "-a", "1.0", "-c", "0.0")
    runs = {
        "sctk rover": (theirs, measure("sctk", "rover", *inputs, *vote, "-o", theirs)),
        "asr-fusion combine": (own, ours([calls / name for name in TIMED_SYSTEMS], own)),
    }
    report(calls / "reference", runs)


def against_crowd_kit(data, scratch, python):
    table = data / "crowdspeech" / "test-clean.csv"
    workers = {name: normalize(it, "basic") for name, it in read_systems([table]).items()}
    write_systems(scratch / "basic.csv", workers)
    theirs, own = scratch / "crowdkit.txt", scratch / "ours.txt"
    runs = {
        "crowd-kit ROVER": (
            theirs,
            measure(python, "-c", CROWD_KIT, scratch / "basic.csv", theirs),
        ),
        "asr-fusion combine": (own, ours([table], own)),
    }
    report(table.with_suffix(".reference.txt"), runs)


def scaling(data, *_):
    """In one process and with the kernels loaded, so that no fixed cost flatters the ratios."""
    calls = [basic(data / "earnings21" / "eval10" / name) for name in TIMED_SYSTEMS]
    ids = sorted(calls[0])
    hour = min(ids, key=lambda id: abs(calls[0][id].words[-1].end - 3600))
    print("| input | words | CPU seconds | peak MB | time per 10x words | memory per 10x words |")
    print("|---|---|---|---|---|---|")
    cases = {"ten different calls": ids[:10], "one call ten times": [hour] * 10}
    for gap in (False, True):
        short = min(_cost(_joined(calls, [hour], gap)) for _ in range(2))
        for name, parts in {"one hour": [hour], **cases}.items():
            words, seconds, megabytes = cost = (
                _cost(_joined(calls, parts, gap)) if parts[1:] else short
            )
            tenfold = 10 * short[0] / words if parts[1:] else 1
            ratios = " | ".join(f"{tenfold * cost[n] / short[n]:.1f}" for n in (1, 2))
            label = name + (", ten minutes missing" if gap else "")
            print(f"| {label} | {words} | {seconds:.2f} | {megabytes:.0f} | {ratios} |")


def _joined(calls, ids, gap):
    """One recording of the calls `ids`. With `gap`, one system lacks its middle ten minutes."""
    systems, clock = {name: [] for name in TIMED_SYSTEMS}, 0.0
    for id in ids:
        for words, transcripts in zip(systems.values(), calls, strict=True):
            words += [
                replace(word, start=word.start + clock, end=word.end + clock)
                for word in transcripts[id].words
            ]
        clock += calls[0][id].words[-1].end
    if gap:
        systems["amazon"] = [w for w in systems["amazon"] if abs(w.start - clock / 2) > 300]
    return {name: {"all": Transcript("all", tuple(words))} for name, words in systems.items()}


def _cost(systems):
    seconds = []
    for _ in range(2):
        start = time.process_time()
        combine(systems)
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    combine(systems)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return len(systems["rev_kaldi"]["all"].words), min(seconds), peak / 2**20


if __name__ == "__main__":
    parts = {"nist": against_nist, "crowdkit": against_crowd_kit, "scaling": scaling}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--python", default=sys.executable, help="an interpreter with crowd-kit")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder, paused_garbage_collection():
        parts[arguments.part](Path(os.environ["ASR_FUSION_DATA"]), Path(folder), arguments.python)

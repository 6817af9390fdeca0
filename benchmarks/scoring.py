"""Time and memory of `asr-fusion score` against NIST's sclite, on one unsegmented call.

    python benchmarks/scoring.py [CALL]    # needs Debian's sctk

Data comes from the folder that ASR_FUSION_DATA names. Both programs get the same TRN files, and
times are CPU seconds of the whole process. sclite's memory is quadratic in the call's length.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from combining import measure

from asr_fusion.transcripts import normalize, read_transcripts, write_transcripts

KINDS = ("substitutions", "deletions", "insertions")


def main(call="4366893"):
    data = Path(os.environ["ASR_FUSION_DATA"], "earnings21", "eval10")
    with TemporaryDirectory() as folder:
        reference, hypothesis = Path(folder, "ref.trn"), Path(folder, "hyp.trn")
        for source, target in (
            (data / "reference" / f"{call}.nlp", reference),
            (data / "rev_kaldi" / f"{call}.ctm", hypothesis),
        ):
            write_transcripts(target, normalize(read_transcripts(source), "basic"))

        nist = ["sctk", "sclite", "-r", reference, "trn", "-h", hypothesis, "trn", "-i", "wsj"]
        nist_seconds, nist_megabytes = measure(*nist, "-o", "rsum")
        summary = hypothesis.with_suffix(".trn.raw").read_text()
        counts = re.search(r"Sum *\| *\d+ +(\d+) *\| *\d+ +(\d+) +(\d+) +(\d+)", summary).groups()
        print(f"{counts[0]} words; S/D/I, CPU seconds, MB")
        print(f"sclite          {'/'.join(counts[1:])}  {nist_seconds:.2f}  {nist_megabytes:.0f}")

        for costs in ("sclite", "unit"):
            ours = [Path(sys.executable).with_name("asr-fusion"), "score", reference, hypothesis]
            ours += ["--costs", costs, "--json"]
            result = json.loads(subprocess.check_output(ours))["systems"]["hyp"]
            seconds, megabytes = measure(*ours)
            print(
                f"--costs {costs:7} {'/'.join(str(result[kind]) for kind in KINDS)}  "
                f"{seconds:.2f}  {megabytes:.0f}  ({nist_seconds / seconds:.0f} times as fast)"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])

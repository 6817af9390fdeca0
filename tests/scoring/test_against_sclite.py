import random
import re
import shutil
import subprocess

import pytest

from asr_fusion.scoring import ErrorCounts, score
from asr_fusion.transcripts import normalize, read_with_references

pytestmark = pytest.mark.skipif(not shutil.which("sctk"), reason="needs Debian's sctk")

ROW = re.compile(r"\| *(\S+) *\| *\d+ +(\d+) *\| *\d+\*? +(\d+)\*? +(\d+)\*? +(\d+)[^|]*\|(.*)")


def assert_same_as_sclite(reference, hypothesis, id_style="rm"):
    """Compares the counts of every speaker. Returns our score, and sclite's NCE column."""
    formats = ("stm", "ctm") if reference.suffix == ".stm" else ("trn", "trn")
    command = ["sctk", "sclite", "-r", reference, formats[0], "-h", hypothesis, formats[1]]
    command += ["-i", id_style, "-o", "rsum", "stdout"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rows = {name: rest for name, *rest in ROW.findall(output)}
    expected = {name: ErrorCounts(*map(int, row[:4])) for name, row in rows.items()}

    references, systems = read_with_references(reference, [hypothesis], alternations=True)
    both = (normalize(side, "case", alternations=True) for side in (references, *systems.values()))
    ours = score(*both, costs="sclite", alternations=True)
    assert ours.total == expected.pop("Sum")
    if id_style == "rm":
        assert ours.speakers == expected
    return ours, rows["Sum"][4].strip(" |")


def random_text(generator, choices, depth=0):
    parts = []
    for _ in range(generator.randint(1, 2) if depth else generator.randint(0, 10)):
        if depth < 2 and generator.random() < choices:
            options = [random_text(generator, choices, depth + 1) for _ in range(2)]
            parts.append("{ " + " / ".join(generator.sample([*options, "@"], 2)) + " }")
        else:
            parts.append(generator.choice("abcD"))
    return " ".join(parts)


def test_nists_own_trn(real_data):
    assert_same_as_sclite(real_data / "sctk/csrnab.ref", real_data / "sctk/csrnab.hyp", "wsj")


@pytest.mark.parametrize("name", ["lvc_hyp.ctm", "lvc_hypc.ctm"])
def test_nists_own_stm_and_ctm(real_data, name):
    ours, nce = assert_same_as_sclite(real_data / "sctk/lvc_ref.stm", real_data / "sctk" / name)
    assert nce == ("" if ours.nce is None else f"{ours.nce:.3f}")


@pytest.mark.parametrize("choices", [0, 0.25])
def test_random_trn(tmp_path, choices):
    generator = random.Random(0)
    for name in ("ref.trn", "hyp.trn"):
        lines = [f"{random_text(generator, choices)} (s{n // 2}_{n})\n" for n in range(600)]
        (tmp_path / name).write_text("".join(lines))
    assert_same_as_sclite(tmp_path / "ref.trn", tmp_path / "hyp.trn")


def test_random_stm_and_ctm(tmp_path):
    """Times are coarse, so that many words lie on boundaries, in gaps and past the end."""
    generator = random.Random(0)
    stm, ctm = [], []
    for recording in (f"r{n:03}" for n in range(150)):
        end = 0.0
        for segment in range(generator.randint(1, 4)):
            start = end + generator.choice([0, 0, 0.5])
            end = start + generator.choice([0.6, 1, 1.3])
            ignored = segment and generator.random() < 0.2
            text = (
                "IGNORE_TIME_SEGMENT_IN_SCORING" if ignored else "a " + random_text(generator, 0.1)
            )
            stm.append(f"{recording} A {recording} {start:.2f} {end:.2f} {text}\n")
        time = 0.0
        while time < end + 0.5:
            spans = [f"{time:.2f} {generator.choice([0.1, 0.2, 0.4])}" for _ in range(2)]
            rows = [f"{span} {generator.choice('abcd')}" for span in spans]
            block = ["* * <ALT_BEGIN>", rows[0], "* * <ALT>", rows[1], "* * <ALT_END>"]
            chosen = block if generator.random() < 0.1 else rows[:1]
            ctm += [f"{recording} A {row}\n" for row in chosen]
            time += generator.choice([0.4, 0.5])
    (tmp_path / "ref.stm").write_text("".join(stm))
    (tmp_path / "hyp.ctm").write_text("".join(ctm))
    assert_same_as_sclite(tmp_path / "ref.stm", tmp_path / "hyp.ctm")

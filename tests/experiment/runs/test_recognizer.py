import json
import shutil

import numpy as np
import pytest
import soundfile
import soxr
import yaml
from click.testing import CliRunner
from praatio import textgrid

from asr_fusion import InputError
from asr_fusion.audio.pauses import LONGEST, cut_at_pauses
from asr_fusion.cli import main
from asr_fusion.corpus import AudioArray, load_corpus
from asr_fusion.experiment import Recognizer
from asr_fusion.scoring import count_errors
from asr_fusion.transcripts import read_transcripts


@pytest.fixture(scope="module")
def utterances(small_run):
    return load_corpus(**yaml.safe_load((small_run / "config.yaml").read_text())["corpus"]).test


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


def test_a_moved_run_needs_no_cache(small_run, utterances, tmp_path, monkeypatch):
    moved = shutil.copytree(small_run, tmp_path / "moved = é")
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "absent"))
    files = [u.audio.path for u in utterances]
    result = invoke("transcribe", moved, *files, "--system", "mfcc", "-o", tmp_path / "out.ctm")
    expected = read_transcripts(small_run / "hypotheses" / "mfcc" / "test.ctm")
    assert result.stdout.splitlines() == [f"{u.id} {expected[u.id].text}" for u in utterances]
    assert read_transcripts(tmp_path / "out.ctm").keys() == expected.keys()
    assert not (tmp_path / "absent").exists()


def test_another_rate_format_and_channel_count_give_the_same_words(small_run, utterances, tmp_path):
    recognizer, errors, words = Recognizer(small_run, "rover"), 0, 0
    for utterance in utterances:
        samples = soxr.resample(utterance.audio.load(8000), 8000, 44100)
        soundfile.write(tmp_path / "copy.flac", np.stack([samples, samples], 1) / 2, 44100)
        original, copy = map(recognizer.transcribe, (utterance.audio, tmp_path / "copy.flac"))
        errors += count_errors(original.tokens, copy.tokens).errors
        words += len(original.words)
    assert errors <= 0.05 * words


def test_a_long_recording_is_cut_at_pauses(small_run, utterances):
    signals = [u.audio.load(8000) for u in utterances] * 3
    audio = AudioArray(np.concatenate(signals), 8000)
    pieces = cut_at_pauses(audio)
    assert len(pieces) > 2 and all(piece.duration <= LONGEST for _, piece in pieces)
    assert np.array_equal(np.concatenate([piece.load(8000) for _, piece in pieces]), audio.samples)
    found = Recognizer(small_run, "plp").transcribe(audio)
    assert count_errors([w for u in utterances * 3 for w in u.words], found.tokens).wer < 50
    starts = [word.start for word in found.words]
    assert starts == sorted(starts) and starts[-1] > audio.duration - 3


@pytest.mark.parametrize("samples", [0, 10, 100])
def test_next_to_no_audio_gives_no_words(small_run, samples):
    assert (
        Recognizer(small_run, "rover").transcribe(AudioArray(np.zeros(samples), 8000)).words == ()
    )


def test_alignment_finds_where_two_utterances_were_joined(small_run, utterances):
    first, second = utterances[:2]
    audio = AudioArray(np.concatenate([first.audio.load(8000), second.audio.load(8000)]), 8000)
    text = " ".join(first.words + second.words).upper()
    words = Recognizer(small_run, "rover").align(audio, text).words
    assert [word.text for word in words] == text.split()
    assert words[len(first.words) - 1].end < first.audio.duration < words[len(first.words)].start


def test_align_writes_what_it_can_and_names_the_rest(small_run, utterances, tmp_path):
    good, bad = utterances[:2]
    text = tmp_path / "text.txt"
    text.write_text(f"{good.id} {' '.join(good.words)}\n{bad.id} one zebra\n")
    result = invoke(
        "align", small_run, text, good.audio.path, bad.audio.path, "-o", tmp_path / "grids"
    )
    assert result.exit_code == 1
    assert f"{bad.id}: the lexicon" in result.output and "zebra" in result.output
    assert (
        invoke("align", small_run, text, good.audio.path, "-o", tmp_path / "a.ctm").exit_code == 0
    )
    grid = textgrid.openTextgrid(tmp_path / "grids" / f"{good.id}.TextGrid", False)
    timed = read_transcripts(tmp_path / "a.ctm")[good.id].words
    assert [tuple(entry) for entry in grid.getTier("words").entries] == [
        (pytest.approx(word.start), pytest.approx(word.end), word.text) for word in timed
    ]


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"format": 99}, "needs a newer asr-fusion"),
        (
            {"streams": {"mfcc": {"type": "os.system"}}, "plugins": ["this"]},
            "unknown type 'os.system'",
        ),
        ({"systems": {"../x": {"model": "gmm"}}}, "a name is also a folder"),
        ({"selected": "other"}, "Choices: mfcc, plp, rover"),
    ],
)
def test_a_foreign_or_edited_folder_is_refused(small_run, tmp_path, change, expected):
    index = shutil.copytree(small_run, tmp_path / "run") / "models" / "recipe.json"
    index.write_text(json.dumps(json.loads(index.read_text()) | change))
    with pytest.raises(InputError, match=expected):
        Recognizer(tmp_path / "run")


def test_files_with_one_stem_are_refused(small_run):
    assert "both have the id" in invoke("transcribe", small_run, "a/x.wav", "b/x.flac").output

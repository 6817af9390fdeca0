"""What the review page is given: its paragraphs, its spaces and its sound."""

import base64
import io
import random
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
import soundfile

from asr_fusion import InputError
from asr_fusion.audio.files import AudioFile
from asr_fusion.fusion.words.doubts import Doubt
from asr_fusion.report.review import clips, write_review
from asr_fusion.report.review.layout import glued_words, paragraphs_of
from asr_fusion.transcripts import Segment, Transcript, Word
from asr_fusion.transcripts.scripts import join_words


@pytest.fixture(scope="module")
def minute(tmp_path_factory):
    path = tmp_path_factory.mktemp("sound") / "minute.wav"
    soundfile.write(path, 0.3 * np.sin(np.arange(55 * 8000) / 3), 8000)
    return AudioFile(path)


def a_word_a_second(count):
    return Transcript("call", tuple(Word("so", n, n + 0.5) for n in range(count)))


def encode(transcripts, doubts, recordings):
    return clips.encode_clips(transcripts, doubts, clips.sounds_of(transcripts, recordings))


def test_paragraphs_follow_speakers_and_never_cut_a_doubt():
    words = tuple(Word("so", speaker=speaker) for speaker in "AAABBBAA")
    transcript = Transcript("call", words)
    turns = [(p.first, p.speaker) for p in paragraphs_of(transcript, [])]
    assert turns == [(0, "A"), (3, "B"), (6, "A")]
    assert [p.first for p in paragraphs_of(transcript, [Doubt(2, 4, (), 1)])] == [0, 4, 6]


@pytest.mark.parametrize(("text", "lengths"), [("a b c d e f g h i j. ", {70}), ("a b ", {160})])
def test_long_speech_is_cut_at_sentence_ends_if_it_has_any(text, lengths):
    paragraphs = paragraphs_of(Transcript.from_text("call", text * 200), [])
    assert {b.first - a.first for a, b in pairwise(paragraphs)} == lengths


def test_a_foreign_first_word_does_not_turn_a_paragraph_round():
    texts = ["Zoom مرحبا بكم", "שלום means peace"]
    directions = [paragraphs_of(Transcript.from_text("a", text), [])[0].direction for text in texts]
    assert directions == ["rtl", "ltr"]


def test_glued_words_give_the_running_text():
    rng = random.Random(0)
    for _ in range(200):
        texts = rng.choices(["你", "好。", "AI", "a", "สวัสดี", "5\u00a0%", "「"], k=rng.randrange(8))
        glued = glued_words(texts)
        pieces = (text if n in (0, *glued) else f" {text}" for n, text in enumerate(texts))
        assert "".join(pieces) == join_words(texts)


def test_clips_hold_the_whole_recording_in_little_space(minute):
    encoded = encode({"call": a_word_a_second(55)}, {}, {"call": minute})
    files = [base64.b64decode(clip) for clip in encoded.values()]
    durations = [soundfile.info(io.BytesIO(file)).duration for file in files]
    assert durations == pytest.approx([10, 10, 10, 10, 10, 5], abs=0.07)
    assert sum(map(len, files)) < 55 * 3000


def test_of_too_much_sound_the_riskiest_is_kept(minute, monkeypatch, caplog):
    monkeypatch.setattr(clips, "MOST_SOUND", 30)
    doubts = [Doubt(5, 6, (), 0.1), Doubt(20, 20, (), 0.5), Doubt(44, 45, (), 0.9)]
    encoded = encode({"call": a_word_a_second(55)}, {"call": doubts}, {"call": minute})
    assert list(encoded) == [("call", 1), ("call", 2), ("call", 4)]
    assert "riskiest" in caplog.text


def test_only_the_segments_of_a_recording_are_held(minute):
    transcripts = {
        id: Transcript(id, (Word("so"),), segment=Segment("call", "A", start, start + 12))
        for id, start in {"inside": 12, "last": 50, "beyond": 100}.items()
    }
    encoded = encode(transcripts, {}, {"call": minute})
    assert list(encoded) == [("inside", 0), ("inside", 1), ("last", 0)]


def test_an_unreadable_recording_costs_only_its_own_sound(minute, tmp_path, caplog):
    (tmp_path / "broken.wav").write_text("no sound")
    transcripts = {id: Transcript.from_text(id, "so") for id in "ab"}
    recordings = {"a": AudioFile(tmp_path / "broken.wav"), "b": AudioFile(minute.path, 0, 1)}
    assert list(encode(transcripts, {}, recordings)) == [("b", 0)]
    assert "broken.wav" in caplog.text


def test_a_page_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot write"):
        write_review(tmp_path, {}, {})


def test_a_page_without_sound_needs_no_heavy_library(tmp_path):
    script = (
        "import sys; from asr_fusion.report.review import write_review;"
        "write_review(sys.argv[1], {}, {});"
        "print(*{'torch', 'matplotlib', 'soundfile', 'av', 'soxr'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", script, tmp_path / "page.html"]
    assert subprocess.run(command, capture_output=True, check=True).stdout.strip() == b""

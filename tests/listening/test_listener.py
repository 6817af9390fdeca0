"""The listener, with a stand-in for a CTC model that hears a given text at ten letters a second."""

import random
import string

import numpy as np
import pytest
import soundfile
import torch

from asr_fusion.audio.files import AudioFile
from asr_fusion.fusion.words.evidence import Draft, Reading, Report, Stretch
from asr_fusion.listening.anchors import find_anchors
from asr_fusion.listening.listener import Listener
from asr_fusion.pretrained.alphabet import Alphabet
from asr_fusion.transcripts import Segment, Word

TOKENS = ["_", " ", *string.ascii_lowercase]
FRAME = 0.05


class Reader:
    name, longest_piece, score_scale = "reader", 30.0, 1.0

    def __init__(self, said):
        alphabet = Alphabet(TOKENS, 0, " ")
        self.alphabet, self.spell, self.graph = alphabet, alphabet.spell, alphabet.graph
        path = [token for letter in said for token in (TOKENS.index(letter), 0)]
        self.table = (10 * torch.eye(len(TOKENS))[path]).log_softmax(1)
        self.heard = set()

    def of(self, piece):
        self.heard.add(piece.start)
        return self.table[
            round(piece.start / FRAME) : round((piece.start + piece.duration) / FRAME)
        ]

    def scores(self, piece):
        return self.alphabet.unit_scores(self.of(piece))

    def words(self, piece):
        read = self.alphabet.read(self.of(piece).numpy())
        return [Word(word.text, word.first * FRAME, word.last * FRAME) for word in read]


@pytest.fixture
def listen(tmp_path):
    def open_listener(said):
        # Loud on letters and silent between words, so that pieces are cut between words.
        loudness = np.repeat([letter not in " _" for letter in said], 800)
        soundfile.write(tmp_path / "a.wav", 0.5 * loudness, 8000)
        open_listener.model = Reader(said)
        return Listener(open_listener.model, {"a": AudioFile(tmp_path / "a.wav")})

    return open_listener


def draft(text, segment=None):
    """Rivals are parted by "/", and "+" is a space within one."""
    rivals = (word.replace("+", " ").split("/") for word in text.split())
    readings = (tuple(Reading(r.lower().strip(","), r) for r in own) for own in rivals)
    return Draft("a", [Stretch(own) for own in readings], segment)


def chosen(listener, draft):
    (report,), words = listener.weigh([draft]), []
    for place, stretch in enumerate(draft.stretches):
        choice = stretch.readings[0]
        if finding := report.findings.get(place):
            choice = (*stretch.readings, finding.proposal)[np.argmax(finding.scores)]
        words += choice.written.split()
    return " ".join(words)


def prose(count, seed=0):
    rng = random.Random(seed)
    rare = ("".join(rng.choices(string.ascii_lowercase, k=5)) for _ in range(count))
    return [rng.choice(["the", "and", word, word]) for word in rare]


@pytest.mark.parametrize(
    ("said", "written", "expected"),
    [
        ("we sail at dawn", "we sale/sail at dawn", None),
        ("we sail at dawn", "/oh we sail at dawn again/", None),
        ("so we sail at dawn now", "/so we sail at dawn /now", None),
        ("we sail at dawn", "we sale/soil at dawn", None),
        ("he said that that was all", "he said that /that was all", None),
        ("he said that that was all", "he said /that that was all", None),
        ("we all sail at dawn", "we/he all at dawn", None),
        ("we sail at dawn", "we/he sail out at dawn", None),
        ("ask smith at dawn", "ask/asked Smyth, at dawn", "ask Smith, at dawn"),
        ("we go to day or never", "we/he go today or never", "we go today or never"),
        ("we go today or never", "we go to day/pay or never", "we go to day or never"),
        ("we fell unto the sea", "we/he fell in to the sea", "we fell in to the sea"),
        ("we want i scream for tea", "we/he want ice cream for tea", "we want ice cream for tea"),
        ("the cafe is shut", "the calf/café is shut", "the café is shut"),
        ("a three d film is on", "a 3d/three+d film is on", "a 3d film is on"),
        ("see the three d films now", "see the 3d film/films now", "see the 3d films now"),
    ],
)
def test_the_best_scores_give_what_was_said(listen, said, written, expected):
    assert chosen(listen(said), draft(written)) == (expected or said)


def test_settled_words_are_counted(listen):
    (report,) = listen("we sail at dawn to day").weigh([draft("we/he sail at down today")])
    assert (report.confirmed, report.checked) == (3, 4)


def test_sounds_far_from_any_word_are_not_proposed(listen):
    said = f"we sail at dawn {'_' * 30}oo {'_' * 30}or we never sail"
    text = "we sail at dawn or we never sail"
    assert chosen(listen(said), draft(f"he/{text}")) == text
    assert chosen(listen(said), draft("we sail at dawn /thank+you or we never sail")) == text


def test_a_long_text_is_settled_and_timed_despite_missing_and_invented_passages(listen):
    words = prose(900)
    starts = 0.1 * np.cumsum([0, *(len(word) + 2 for word in words)])
    kept = [*range(300), *range(450, 900)]
    written = [f"wrong/{words[i]}" if i % 17 == 7 else words[i] for i in kept]
    invented = prose(60, seed=1)
    listener = listen("".join(f"{word}  " for word in words))
    text = draft(" ".join([*written[:600], *invented, *written[600:]]))
    expected = [words[i] for i in kept]
    assert chosen(listener, text).split() == [*expected[:600], *invented, *expected[600:]]
    (times,) = listener.time([text])
    found = np.array(times)[:, 0]
    assert (np.diff(found) >= 0).all()
    right = np.abs(np.delete(found, range(600, 660)) - starts[kept]) < 0.06
    assert right[["/" not in word for word in written]].mean() > 0.995


@pytest.mark.parametrize(("drift", "is_spared"), [(0, True), (45, False)])
def test_only_pieces_with_a_dispute_are_heard_if_the_clocks_are_right(listen, drift, is_spared):
    words = prose(400)
    starts = drift + 0.1 * np.cumsum([0, *(len(word) + 2 for word in words)])
    listener = listen("".join(f"{word}  " for word in words))
    bare = draft(" ".join(f"wrong/{w}" if i == 200 else w for i, w in enumerate(words))).stretches
    timed = [Stretch(s.readings, starts[i], starts[i + 1] - 0.2) for i, s in enumerate(bare)]
    assert chosen(listener, Draft("a", timed)).split() == words
    assert (len(listen.model.heard) <= 3) == is_spared


def test_a_draft_with_no_dispute_is_not_heard(listen):
    assert list(listen("we sail").weigh([draft("we sale")])) == [Report()]
    assert not listen.model.heard


def test_a_segment_is_timed_by_its_files_clock(listen):
    listener = listen("we sail at dawn we sail at dusk")
    (times,) = listener.time([draft("we sale /x at dusk", Segment("a", "A", 1.6, 3.3))])
    assert [start for start, _ in times] == pytest.approx([1.6, 1.9, times[1][1], 2.4, 2.7])


@pytest.mark.parametrize("text", ["nothing/anything of this was ever spoken", "мы/вы плывём утром"])
def test_other_words_or_another_script_get_one_warning_and_no_findings(listen, caplog, text):
    listener = listen("we sail at dawn or never")
    assert next(listener.weigh([draft(text)])) == Report()
    assert next(listener.time([draft(text)])) is None
    assert caplog.text.count("does not hear the words of 'a'") == 1


def test_anchors_are_equal_words_in_order():
    for seed in range(200):
        rng = random.Random(seed)
        written, heard = (rng.choices("abc", k=rng.randrange(30)) for _ in range(2))
        anchors = find_anchors(written, heard)
        assert all(written[a] == heard[b] for a, b in anchors)
        assert all(list(side) == sorted(set(side)) for side in zip(*anchors, strict=True))

import random

import pytest

from asr_fusion.fusion.words import Combiner, combine
from asr_fusion.transcripts import NORMALIZERS, Segment, Transcript, Word, normalize

WORDS = ["shall", "we", "go", "now", "yes", "please"]


def system(names, words=WORDS, id="u"):
    pairs = zip(words, names.split(), strict=True)
    spoken = [Word(word, speaker=name.strip("-") or None) for word, name in pairs if word]
    return {id: Transcript(id, tuple(spoken))}


def speakers(systems, id="u"):
    return " ".join(word.speaker for word in combine(systems)[id].words)


@pytest.mark.parametrize("normalizer", NORMALIZERS)
def test_speakers_pass_through_every_normaliser(normalizer):
    item = system("x x y y", ["It's", "well-known.", "Twenty", "five!"])
    words = normalize(item, normalizer)["u"].words
    assert {word.speaker for word in words[:2]} == {"x"} and words[-1].speaker == "y"
    assert all(word.speaker for word in words)


def test_names_are_matched_by_overlap_and_people_are_preferred_to_labels():
    systems = {
        "a": system("1 1 1 1 0 0"),
        "b": system("0 0 0 0 1 1"),
        "c": system("Ann Ann Ann Bob Bob Bob"),
    }
    assert speakers(systems) == "Ann Ann Ann Ann Bob Bob"


def test_a_speaker_that_the_first_system_missed_gets_a_name_of_their_own():
    systems = {"a": system("1 1 2 2 2 2"), "b": system("3 3 1 1 2 2"), "c": system("x x y y z z")}
    first, _, second, _, third, _ = speakers(systems).split()
    assert len({first, second, third}) == 3


def test_systems_that_tell_no_voices_apart_do_not_outvote_one_that_does():
    lone = system("s s s s s s")
    assert speakers({"a": lone, "b": lone, "c": system("x x x x y y")}) == "x x x x y y"


def test_a_word_that_only_systems_without_speakers_heard_takes_its_neighbours():
    bare = system("- - - - - -")
    gappy = system("x x x x y y", ["", "we", "", "now", "yes", ""])
    assert speakers({"a": bare, "b": bare, "c": gappy}) == "x x x x y y"


def test_segments_vote_on_their_speakers():
    def segments(names):
        return {
            f"r{n}": Transcript(f"r{n}", (Word("a"),), name, Segment("r", "A", n, n + 1))
            for n, name in enumerate(names)
        }

    combined = combine({"a": segments("xxxyyy"), "b": segments("112222"), "c": segments("221111")})
    assert [item.speaker for item in combined.values()] == list("xxyyyy")


def test_scattered_mistakes_are_outvoted_however_each_recording_is_labelled():
    generator = random.Random(0)
    truth = [n // 10 % 4 for n in range(80)]
    words = [f"w{n}" for n in range(80)]
    systems = {name: {} for name in "abc"}
    for id in ("u", "v"):
        for number, name in enumerate(systems):
            labels = generator.sample("ABCD", 4)
            heard = [labels[(it + (n % 9 == number)) % 4] for n, it in enumerate(truth)]
            systems[name] |= system(" ".join(heard), words, id)
    for id in ("u", "v"):
        voted = speakers(systems, id).split()
        assert len(set(zip(truth, voted, strict=True))) == len(set(voted)) == 4


def test_the_network_shows_each_vote_s_own_speaker():
    network = Combiner().align({"a": system("x x x x y y"), "b": system("- - - - - -")})
    last = list(network.slots("u"))[-1]
    assert (last["a"].speaker, last["b"].speaker) == ("y", None)

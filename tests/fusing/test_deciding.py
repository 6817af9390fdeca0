import numpy as np
import pytest

import asr_fusion
from asr_fusion.fusion.words import Combiner, combine
from asr_fusion.fusion.words.evidence import Finding, Reading, Report
from asr_fusion.fusion.words.fusing import Fuser
from asr_fusion.scoring import align, score
from asr_fusion.transcripts import Transcript, normalize, read_with_references


class Witness:
    """Evidence that knows what was said, and confirms this share of the settled words."""

    def __init__(self, *said, proposes=None, confirms=1.0):
        self.said, self.proposes, self.confirms = said, proposes or {}, confirms

    def weigh(self, drafts):
        for draft in drafts:
            findings = {}
            for place, stretch in enumerate(draft.stretches):
                own = self.proposes.get(stretch.readings[0].spoken)
                readings = [*stretch.readings, *([Reading(own, own.upper())] if own else [])]
                if len(readings) > 1:
                    scores = tuple(0.0 if it.spoken in self.said else -40.0 for it in readings)
                    findings[place] = Finding(scores, readings[-1] if own else None)
            yield Report(findings, int(1000 * self.confirms), 1000)


def systems_of(*texts):
    return {f"s{n}": {"u": Transcript.from_text("u", text)} for n, text in enumerate(texts)}


@pytest.mark.parametrize("kind", ["audio", "language"])
@pytest.mark.parametrize("said", ["red", "green"])
def test_evidence_settles_two_systems(kind, said):
    systems = systems_of("She wore a red coat.", "She wore a green coat.")
    assert (
        Fuser({kind: Witness(said)}).fuse(systems).transcripts["u"].text
        == f"She wore a {said} coat."
    )


def test_the_audio_finds_a_word_that_every_system_missed():
    systems = systems_of("Well, thank very much, Ann.", "Well, thank very much, Anne.")
    witness = Witness("thank you", "ann", proposes={"thank": "thank you"})
    fused = Fuser({"audio": witness}).fuse(systems)
    assert fused.transcripts["u"].text == "Well, thank you very much, Ann."
    (doubt,) = [it for it in fused.doubts["u"] if (it.first, it.last) == (1, 3)]
    assert [(it.text, it.systems) for it in doubt.rivals] == [
        ("thank you", ()),
        ("thank", ("s0", "s1")),
    ]


def test_the_audio_outweighs_a_majority_in_a_single_sentence():
    systems = systems_of("She wore a red coat.", "She wore a red coat.", "She wore a green coat.")
    assert Fuser().fuse(systems).transcripts["u"].text == "She wore a red coat."
    heard = Fuser({"audio": Witness("green")}).fuse(systems)
    assert heard.transcripts["u"].text == "She wore a green coat."


def test_evidence_that_confirms_few_settled_words_changes_nothing():
    systems = systems_of("She wore a red coat.", "She wore a green coat.")
    alone = Fuser().fuse(systems).transcripts["u"].text
    for said in ("red", "green"):
        deaf = Witness(said, "boat", proposes={"coat": "boat"}, confirms=0.3)
        assert Fuser({"audio": deaf}).fuse(systems).transcripts["u"].text == alone


def test_doubts_name_the_words_that_they_are_about():
    fused = Fuser().fuse(
        systems_of(
            *["It cost $5 million, um, last year."] * 2, "It cost $5 million last dear year."
        )
    )
    words = fused.for_review["u"].tokens
    for doubt in fused.doubts["u"]:
        assert " ".join(words[doubt.first : doubt.last]) == doubt.rivals[0].text
    (dispute,) = [it for it in fused.doubts["u"] if len(it.rivals) > 1]
    assert (dispute.first, dispute.rivals[1].text, dispute.rivals[1].systems) == (
        6,
        "dear",
        ("s2",),
    )
    assert sum(it.probability for it in dispute.rivals) == pytest.approx(1)


def read(real_data, corpus, *names):
    folder = real_data / "modern" / corpus / "test"
    return read_with_references(folder / "reference.txt", [folder / f"{it}.txt" for it in names])


def errors(references, transcripts):
    return score(normalize(references, "english"), normalize(transcripts, "english")).total.errors


def test_it_beats_the_vote_and_the_best_system_and_knows_its_errors(real_data):
    names = "parakeet-v2", "apple-speechanalyzer", "whisper-large-v3-turbo"
    references, systems = read(real_data, "earnings22", *names)
    fused = asr_fusion.fuse(systems)
    vote = combine(systems, Combiner(normalization="english"))
    assert errors(references, fused) < errors(references, vote)
    assert errors(references, fused) < 0.9 * min(errors(references, it) for it in systems.values())

    judged = []
    for id, item in normalize(fused, "english").items():
        pairs = align(normalize({id: references[id]}, "english")[id].tokens, item.tokens)
        right = [pair.kind == "correct" for pair in pairs if pair.hypothesis]
        judged += zip((word.confidence for word in item.words), right, strict=True)
    confidence, right = np.array(judged).T
    for low, high in (0, 0.7), (0.7, 0.9), (0.9, 1):
        inside = (low < confidence) & (confidence <= high)
        assert right[inside].mean() == pytest.approx(confidence[inside].mean(), abs=0.1)


def test_copies_of_a_weak_system_do_not_outvote_the_others(real_data):
    names = "whisper-base", "parakeet-v2", "apple-speechanalyzer", "deepgram-nova-3"
    references, systems = read(real_data, "librispeech", *names)
    copies = {f"copy{n}": systems["whisper-base"] for n in range(4)}
    assert errors(references, asr_fusion.fuse(systems | copies)) < 0.5 * errors(
        references, systems["whisper-base"]
    )

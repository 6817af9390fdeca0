import random

import pytest
import torch

from asr_fusion import InputError
from asr_fusion.fusion.words.evidence import Draft, Reading, Stretch
from asr_fusion.listening.language import LanguageEvidence
from asr_fusion.pretrained.language_model import CausalModel

transformers = pytest.importorskip("transformers")


@pytest.mark.parametrize(("kind", "shares"), [("GPT2", True), ("Llama", True), ("Bloom", False)])
def test_shared_prefixes_give_the_scores_of_each_text_alone(tiny_language_model, kind, shares):
    folder = tiny_language_model(kind)
    model, rng = CausalModel(str(folder)), random.Random(0)
    assert model._shares_prefixes == shares
    network = transformers.AutoModelForCausalLM.from_pretrained(folder).eval()
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder)

    def alone(text):
        ids = torch.tensor([[0, *tokenizer(text).input_ids]])
        with torch.no_grad():
            return -network(ids, labels=ids).loss.item() * (ids.shape[1] - 1)

    groups = [
        ["".join(rng.choices("ab ", k=rng.randint(1, 25))) for _ in range(3)] for _ in range(20)
    ]
    groups.append(["abba", "abba", "ab"])
    for texts, scores in zip(groups, model.compare(groups), strict=True):
        expected = torch.tensor(list(map(alone, texts)))
        assert [it - scores[0] for it in scores] == pytest.approx(
            (expected - expected[0]).tolist(), abs=2e-3
        )


def test_a_speech_model_is_refused(tiny_wav2vec2):
    with pytest.raises(InputError, match="cannot load"):
        CausalModel(str(tiny_wav2vec2))


def test_a_real_model_hears_the_words_on_both_sides():
    def draft(text):
        parts = (word.split("/") for word in text.split())
        return Draft("u", [Stretch(tuple(Reading(it.lower(), it) for it in own)) for own in parts])

    evidence = LanguageEvidence(CausalModel("distilbert/distilgpt2"))
    drafts = [
        draft("We waited for an our/hour today."),
        draft("Fine."),
        draft("Their/There is a way."),
    ]
    first, second, third = evidence.weigh(drafts)
    assert first.findings[4].scores[1] > first.findings[4].scores[0] + 3
    assert not second.findings
    assert third.findings[0].scores[1] > third.findings[0].scores[0] + 3

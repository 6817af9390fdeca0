import numpy as np
import pytest
import torch

from asr_fusion.audio.signals import AudioArray
from asr_fusion.hmm import forward_backward
from asr_fusion.pretrained.recognizers import open_recognizer

NOISE = AudioArray(np.random.default_rng(0).uniform(-0.5, 0.5, 16000), 16000)


@pytest.fixture(scope="module")
def tiny_parakeet(tmp_path_factory):
    """Random weights. Unlike wav2vec 2.0, it writes pieces of words, and its blank comes last."""
    transformers, tokenizers = map(pytest.importorskip, ("transformers", "tokenizers"))
    folder = tmp_path_factory.mktemp("parakeet")
    pieces = {piece: i for i, piece in enumerate(["<unk>", "▁", "a", "b", "▁a", "ab", "<pad>"])}
    tokenizer = tokenizers.Tokenizer(tokenizers.models.BPE(pieces, []))
    tokenizer.decoder = tokenizers.decoders.Metaspace()
    transformers.ParakeetTokenizer(tokenizer_object=tokenizer, pad_token="<pad>").save_pretrained(
        folder
    )
    transformers.ParakeetFeatureExtractor().save_pretrained(folder)
    sizes = ("hidden_size", "intermediate_size", "subsampling_conv_channels")
    encoder = dict.fromkeys(sizes, 16) | {"num_hidden_layers": 1, "initializer_range": 0.5}
    torch.manual_seed(0)
    config = transformers.ParakeetCTCConfig(vocab_size=7, pad_token_id=6, encoder_config=encoder)
    transformers.ParakeetForCTC(config).save_pretrained(folder)
    return folder


@pytest.mark.parametrize("kind", ["tiny_wav2vec2", "tiny_parakeet"])
def test_the_greedy_reading_is_that_of_transformers_and_a_path_of_its_graph(kind, request):
    import transformers

    folder = request.getfixturevalue(kind)
    extractor = transformers.AutoFeatureExtractor.from_pretrained(folder)
    inputs = extractor(NOISE.samples, sampling_rate=16000, return_tensors="pt")
    logits = transformers.AutoModelForCTC.from_pretrained(folder)(**inputs).logits[0].detach()
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder)
    expected = tokenizer.decode(logits.argmax(1)).replace("<unk>", "")

    model = open_recognizer(str(folder))
    assert [word.text for word in model.words(NOISE)] == expected.split() != []
    total = forward_backward(
        model.scores(NOISE)[None], [len(logits)], model.graph(model.spell(expected))
    ).log_likelihood
    assert logits.log_softmax(1).amax(1).sum() - 0.1 <= total <= 0


@pytest.mark.parametrize("length", [0, 10])
def test_the_shortest_audio_is_heard(tiny_wav2vec2, length):
    scores = open_recognizer(str(tiny_wav2vec2)).scores(AudioArray(np.zeros(length), 16000))
    assert len(scores) and scores.isfinite().all()

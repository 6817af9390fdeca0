import numpy as np
import pytest

from asr_fusion.audio.signals import AudioArray
from asr_fusion.pretrained.recognizers import open_recognizer
from asr_fusion.pretrained.whisper import _as_words


def test_an_encoder_decoder_other_than_whisper_gives_words_without_times(tmp_path):
    transformers, tokenizers = map(pytest.importorskip, ("transformers", "tokenizers"))
    vocabulary = tokenizers.models.WordLevel({"one": 0, "two": 1, "three": 2})
    tokenizer = tokenizers.Tokenizer(vocabulary)
    transformers.PreTrainedTokenizerFast(tokenizer_object=tokenizer).save_pretrained(tmp_path)
    transformers.Wav2Vec2FeatureExtractor().save_pretrained(tmp_path)
    layers = {"encoder_num_hidden_layers": 1, "decoder_num_hidden_layers": 1}
    config = transformers.MoonshineConfig(vocab_size=3, intermediate_size=8, **layers)
    transformers.MoonshineForConditionalGeneration(config).save_pretrained(tmp_path)
    words = open_recognizer(str(tmp_path)).words(AudioArray(np.ones(8000) / 2, 16000))
    assert words
    assert all(word.text in ("one", "two", "three") and word.start is None for word in words)


@pytest.mark.parametrize(
    ("texts", "is_spaced", "expected"),
    [
        (
            [" $", "5", ".2", " well", "-known", ","],
            True,
            [("$5.2", 11, 13), ("well-known,", 13, 15)],
        ),
        (["你", "好", "。"], False, [("你", 10, 11), ("好。", 11, 12)]),
    ],
)
def test_whispers_marks_join_their_words_and_take_no_time(texts, is_spaced, expected):
    parts = [{"word": t, "start": i, "end": i + 1, "probability": 1} for i, t in enumerate(texts)]
    assert [(w.text, w.start, w.end) for w in _as_words(parts, 10, is_spaced)] == expected

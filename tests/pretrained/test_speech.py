import re
import sys

import numpy as np
import pytest
import soundfile
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.pretrained.speech import PretrainedEncoder, PretrainedRecognizer

SAMPLES = np.random.default_rng(0).standard_normal(8000).astype(np.float32)


def test_a_shortened_encoder_gives_the_layer_of_the_whole_model(tiny_wav2vec2):
    from transformers import AutoModel

    encoder = PretrainedEncoder(str(tiny_wav2vec2), 1, precision="float32")
    standardised = torch.from_numpy((SAMPLES - SAMPLES.mean()) / SAMPLES.std())
    whole = AutoModel.from_pretrained(tiny_wav2vec2)(standardised[None], output_hidden_states=True)
    expected = whole.hidden_states[1][0]
    torch.testing.assert_close(encoder(SAMPLES, len(expected)), expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("samples", [0, 10, 16_000 * 31])
def test_audio_of_any_length_gives_the_frames_asked_for(tiny_wav2vec2, samples):
    features = PretrainedEncoder(str(tiny_wav2vec2), 0)(np.zeros(samples, "f"), samples // 160)
    assert features.shape == (samples // 160, 16)
    assert features.isfinite().all()


def test_whisper_spells_numbers_when_asked(real_data):
    try:
        whisper = PretrainedRecognizer("openai/whisper-tiny", "en", spell_numbers=True)
    except InputError as error:
        pytest.skip(str(error))
    samples, _ = soundfile.read(real_data / "an4/wav/an4_clstk/fash/an255-fash-b.wav")
    assert "six" in whisper(samples).lower()


def test_whisper_keeps_to_the_words_that_it_is_given(real_data):
    try:
        whisper = PretrainedRecognizer("openai/whisper-tiny", "en", words=["SICKS", *"ABCDEFGHIJU"])
    except InputError as error:
        pytest.skip(str(error))
    samples, _ = soundfile.read(real_data / "an4/wav/an4_clstk/fash/an255-fash-b.wav")
    written = set(re.findall(r"\w+", whisper(samples).upper()))
    assert written and written <= {"SICKS", *"ABCDEFGHIJU"}


def test_errors_name_the_fix(tiny_wav2vec2, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="layers 0 to 3, not 4"):
        PretrainedEncoder(str(tiny_wav2vec2), 4)
    with pytest.raises(InputError, match="cannot load the model"):
        PretrainedRecognizer(str(tmp_path))
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(InputError, match=r'^Hugging Face .* pip install "\.\[pretrained\]"'):
        PretrainedRecognizer(str(tiny_wav2vec2))

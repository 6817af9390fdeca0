import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

import asr_fusion
from asr_fusion.audio import espeak
from asr_fusion.base.errors import InputError
from asr_fusion.fusing.sound import find_recordings, open_listener, recognize
from asr_fusion.fusion.words.evidence import Draft, Reading, Stretch
from asr_fusion.pretrained.ctc import CtcModel
from asr_fusion.pretrained.hub import model_folder
from asr_fusion.transcripts import read_transcripts

RUN = Path(__file__).parents[1] / "stored" / "run-format-1"
RATE = 16000


def synthetic_speech(text):
    (spoken,) = espeak.speak([espeak.Request(text, "en-us", 140, 50)])
    return soxr.resample(np.frombuffer(spoken, np.int16) / 32768, espeak.SAMPLE_RATE, RATE)


def synthetic_music(seconds):
    time = np.arange(RATE // 2) / RATE
    pitches = 220 * 2 ** (np.random.default_rng(0).choice([0, 2, 4, 7, 9], 2 * seconds) / 12)
    partials = np.array([1, 1.25, 1.5, 2, 3])[:, None]
    notes = [np.sin(2 * np.pi * p * partials * time).mean(0) * np.exp(-4 * time) for p in pitches]
    return np.concatenate(notes) / 2


def recorded(folder, **sounds):
    for name, samples in sounds.items():
        soundfile.write(folder / f"{name}.flac", samples, RATE)
    return find_recordings(folder, list(sounds))


def draft(id, text):
    return Draft(id, [Stretch(tuple(Reading(r, r) for r in w.split("/"))) for w in text.split()])


def from_hub(name):
    try:
        model_folder(name)
    except InputError as error:
        pytest.skip(str(error))
    return name


@pytest.fixture(scope="module")
def speech():
    return synthetic_speech("The weather is very good today.")


def test_real_models_hear_speech_and_not_music_or_silence(real_data, tmp_path):
    speech, _ = soundfile.read(real_data / "librispeech/test-clean-a/61/70968/61-70968-0002.opus")
    names = [from_hub("openai/whisper-tiny"), from_hub("facebook/wav2vec2-base-960h")]
    music = synthetic_music(3)
    recordings = recorded(
        tmp_path, talk=np.concatenate([music, speech]), music=music, hush=np.zeros(RATE)
    )
    systems = recognize(names, recordings)
    assert list(systems) == ["whisper-tiny", "wav2vec2-base-960h"]
    for heard in systems.values():
        assert "golden fortune" in heard["talk"].text.lower()
        assert all(2 < w.start <= w.end <= recordings["talk"].duration for w in heard["talk"].words)
        assert heard["music"].words == heard["hush"].words == ()

    listener, text = open_listener(None, recordings), "a golden fortune and a hasty/happy life"
    (report,), (times,) = (f([draft("talk", text)]) for f in (listener.weigh, listener.time))
    assert report.findings[5].scores[1] > report.findings[5].scores[0] + 5
    fortune = next(word for word in systems["whisper-tiny"]["talk"].words if word.text == "fortune")
    assert times[2] == pytest.approx((fortune.start, fortune.end), abs=0.3)


def test_audio_and_transcripts_make_subtitles_with_the_word_that_all_missed(real_data, tmp_path):
    audio = real_data / "librispeech/test-clean-a/61/70968/61-70968-0002.opus"
    from_hub("facebook/wav2vec2-base-960h")
    texts = {"a": "A fortune and a happy life.", "b": "A fortune and a happy wife."}
    asr_fusion.fuse(texts, tmp_path / "best.srt", audio=audio)
    (best,) = read_transcripts(tmp_path / "best.srt").values()
    assert best.text == "A golden fortune and a happy life."
    assert 0 < best.words[0].start < 1 < best.words[-1].end < soundfile.info(audio).duration


def test_recognisers_alone_are_fused_and_kept(real_data, tmp_path):
    audio = real_data / "librispeech/test-clean-a/61/70968/61-70968-0002.opus"
    names = [from_hub("openai/whisper-tiny"), from_hub("facebook/wav2vec2-base-960h")]
    asr_fusion.fuse([], tmp_path / "best.txt", audio=audio, recognizers=names, keep=tmp_path / "k")
    kept = sorted((tmp_path / "k").iterdir())
    assert [path.name for path in kept] == ["wav2vec2-base-960h.txt", "whisper-tiny.txt"]
    (best,) = read_transcripts(tmp_path / "best.txt").values()
    assert best.text.lower().rstrip(".!") == "a golden fortune and a happy life"


def test_a_stopped_job_goes_on_and_nothing_is_heard_twice(
    tiny_wav2vec2, speech, tmp_path, monkeypatch
):
    monkeypatch.setenv("ASR_FUSION_CACHE", str(tmp_path / "cache"))
    recordings = recorded(tmp_path, long=np.resize(speech, 40 * RATE))
    hear, heard = CtcModel._hear, []

    def hear_and_stop_once(self, piece):
        heard.append(piece.start)
        if len(heard) == 2:
            raise KeyboardInterrupt
        return hear(self, piece)

    monkeypatch.setattr(CtcModel, "_hear", hear_and_stop_once)
    with pytest.raises(KeyboardInterrupt):
        recognize([tiny_wav2vec2], recordings)
    first = recognize([tiny_wav2vec2], recordings)
    list(open_listener(tiny_wav2vec2, recordings).time([draft("long", "a b")]))
    assert len(heard) == len(set(heard)) + 1

    for path in (tmp_path / "cache").rglob("*.*"):
        path.write_bytes(path.read_bytes()[:5])
    assert recognize([tiny_wav2vec2], recordings) == first


def test_a_run_of_ours_recognises_and_listens(tmp_path):
    recordings = recorded(tmp_path, a=synthetic_speech("six four nine two"))
    (heard,) = recognize([RUN], recordings)["run-format-1"].values()
    first, *rest = heard.tokens
    rival = "seven" if first != "seven" else "six"
    listener = open_listener(str(RUN), recordings)
    (report,) = listener.weigh([draft("a", f"{rival}/{first}/unheard {' '.join(rest)}")])
    wrong, right, unknown = report.findings[0].scores
    assert wrong < right == unknown
    (times,) = listener.time([draft("a", heard.text)])
    assert times == [(word.start, word.end) for word in heard.words]


def test_models_of_one_name_are_told_apart(tiny_wav2vec2, tmp_path):
    names = [shutil.copytree(tiny_wav2vec2, tmp_path / own / "best one") for own in "ab"]
    assert list(recognize(names, {})) == ["a-best_one", "b-best_one"]
    with pytest.raises(InputError, match="given twice"):
        recognize([names[0], f"{names[0]}/"], {})


def test_errors_name_the_fix(tiny_wav2vec2, speech, tmp_path, monkeypatch):
    import huggingface_hub

    def offline(*arguments, **options):
        raise ConnectionError("no route")

    monkeypatch.setattr(huggingface_hub, "snapshot_download", offline)
    with pytest.raises(InputError, match=r"cannot fetch the model 'some/model' \(no route\)"):
        open_listener("some/model", {})
    with pytest.raises(InputError, match="is no folder"):
        open_listener(str(tmp_path / "absent"), {})

    model = shutil.copytree(tiny_wav2vec2, tmp_path / "model")
    (model / "model.safetensors").write_bytes(b"cut off")
    with pytest.raises(InputError, match="cannot load the model"):
        recognize([model], recorded(tmp_path, a=speech))
    (model / "config.json").write_text('{"model_type": "whisper"}')
    with pytest.raises(InputError, match="is no CTC model"):
        open_listener(model, {})
    (model / "model.safetensors").rename(model / "pytorch_model.bin")
    with pytest.raises(InputError, match=r"has no model\.safetensors"):
        open_listener(model, {})

    monkeypatch.setitem(sys.modules, "faster_whisper", None)
    with pytest.raises(InputError, match=r"\[pretrained\]"):
        recognize([tiny_wav2vec2], {})

import numpy as np
import pytest
import soundfile

from asr_fusion.base.errors import InputError
from asr_fusion.corpus import load_corpus

lhotse = pytest.importorskip("lhotse")


def manifests(recordings, start=0.0, duration=0.6, channel=0):
    sounds = lhotse.RecordingSet.from_recordings(
        lhotse.Recording.from_file(r[1]) for r in recordings
    )
    supervisions = lhotse.SupervisionSet.from_segments(
        lhotse.SupervisionSegment(id, id, start, duration, channel, text, speaker=speaker)
        for id, _, text, speaker in recordings
    )
    return sounds, supervisions


def cuts_of(recordings, **segment):
    return lhotse.CutSet.from_manifests(*manifests(recordings, **segment))


@pytest.mark.parametrize("suffix", ["jsonl.gz", "jsonl", "json"])
def test_supervisions_and_cuts_read_like_the_same_table(
    tmp_path, table, recordings, contents, suffix
):
    expected = contents(load_corpus("table", root=table))
    for split, speakers in {"train": ("ann", "bob", "di"), "test": ("cy",)}.items():
        sounds, supervisions = manifests([row for row in recordings if row[3] in speakers])
        sounds.to_file(tmp_path / f"toy_recordings_{split}.{suffix}")
        supervisions.to_file(tmp_path / f"toy_supervisions_{split}.{suffix}")
    assert contents(load_corpus("lhotse", root=tmp_path)) == expected
    cuts_of(recordings).to_file(tmp_path / f"all.{suffix}")
    assert contents(load_corpus("lhotse", root=tmp_path / f"all.{suffix}")) == expected


@pytest.mark.parametrize("channel", [0, 1, [0, 1]])
def test_segments_and_channels_hold_the_samples_that_lhotse_loads(
    tmp_path, recordings, burst, channel
):
    for number, (_, path, _, _) in enumerate(recordings):
        soundfile.write(path, np.stack([burst(number), burst(number + 50)], axis=1), 8000)
    cuts = (
        cuts_of(recordings, start=0.2, duration=0.25, channel=channel)
        .trim_to_supervisions()
        .to_eager()
    )
    cuts.to_file(tmp_path / "cuts.jsonl")
    peer = {cut.supervisions[0].id: cut.load_audio().mean(axis=0) for cut in cuts}
    for utterance in load_corpus("lhotse", root=tmp_path).train:
        assert np.array_equal(utterance.audio.load(8000), peer[utterance.id])


def test_speed_perturbed_cuts(tmp_path, recordings):
    cuts = cuts_of(recordings).perturb_speed(1.1).to_eager()
    cuts.to_file(tmp_path / "cuts.jsonl")
    ours, theirs = (
        load_corpus("lhotse", root=tmp_path).train[0].audio.load(8000),
        cuts[0].load_audio()[0],
    )
    assert len(ours) == pytest.approx(len(theirs), abs=1)
    assert np.corrcoef(ours[:4000], theirs[:4000])[0, 1] > 0.99


def test_what_cannot_be_read_is_refused_with_the_fix(tmp_path, recordings):
    path = tmp_path / "cuts.jsonl"
    cuts_of(recordings).pad(duration=2).to_file(path)
    with pytest.raises(InputError, match=r"line 1: mixed and padded.*save_audios"):
        load_corpus("lhotse", root=path)
    cuts_of(recordings).to_file(path)
    text = path.read_text(encoding="utf-8")
    for old, new, message in [
        ('"file"', '"command"', "corpus.allow_commands=true"),
        ('"file"', '"url"', "type 'url' is not read"),
        ('"sources"', '"other"', "has no 'sources'"),
    ]:
        path.write_text(text.replace(old, new), encoding="utf-8")
        with pytest.raises(InputError, match=message):
            load_corpus("lhotse", root=path)

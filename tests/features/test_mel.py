import numpy as np
import pytest
import torch

from asr_fusion.features import Fbank, Mfcc, Waveforms

knf = pytest.importorskip("kaldi_native_fbank")

KALDI_FLOOR = 1.1920929e-07


def signal(samples):
    walk = np.random.default_rng(0).normal(size=samples + 3)
    return (0.02 * np.convolve(walk, [1, 0.9, 0.5, 0.2], "valid") + 0.01).astype(np.float32)


def kaldi(computer, options, samples, rate):
    options.frame_opts.samp_freq = rate
    options.frame_opts.dither = 0
    options.frame_opts.snip_edges = False
    online = computer(options)
    online.accept_waveform(rate, (32768 * samples).tolist())
    online.input_finished()
    return np.stack([online.get_frame(frame) for frame in range(online.num_frames_ready)])


@pytest.mark.parametrize("rate", [8000, 16000, 22050])
@pytest.mark.parametrize("samples", [signal(5003), signal(130), np.zeros(900, np.float32)])
def test_mfcc_matches_kaldi(rate, samples):
    ours = Mfcc(energy="log", floor=KALDI_FLOOR)(Waveforms.of([samples], rate))[0]
    theirs = kaldi(knf.OnlineMfcc, knf.MfccOptions(), samples, rate)
    np.testing.assert_allclose(ours, theirs, atol=5e-3)


def test_magnitude_filter_bank_matches_kaldi():
    options = knf.FbankOptions()
    options.use_power = False
    options.mel_opts.num_bins = 30
    options.mel_opts.high_freq = 6000
    options.frame_opts.window_type = "hamming"
    options.frame_opts.frame_length_ms = 35
    fbank = Fbank(spectrum="magnitude", bands=30, high_hz=6000, window="hamming", window_ms=35)
    theirs = kaldi(knf.OnlineFbank, options, signal(4000), 16000)
    np.testing.assert_allclose(fbank(Waveforms.of([signal(4000)], 16000))[0], theirs, atol=1e-3)


def test_dropping_the_energy_leaves_the_rest_alone():
    waveforms = Waveforms.of([signal(2000)], 16000)
    torch.testing.assert_close(Mfcc(energy="none")(waveforms), Mfcc()(waveforms)[..., 1:])


def test_sub_bands_side_by_side_are_the_whole_filter_bank():
    waveforms = Waveforms.of([signal(4000)], 8000)
    parts = [Fbank(subband=(number, 4))(waveforms) for number in (1, 2, 3, 4)]
    assert [part.shape[-1] for part in parts] == [6, 6, 6, 5]
    torch.testing.assert_close(torch.cat(parts, -1), Fbank()(waveforms))

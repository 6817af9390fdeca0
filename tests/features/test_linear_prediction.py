import numpy as np
import pytest
import scipy.linalg
import scipy.signal

from asr_fusion.features import Lpcc, Waveforms


@pytest.mark.parametrize(("order", "cepstra"), [(14, 13), (4, 13)])
def test_lpcc_is_the_cepstrum_of_the_toeplitz_solution(order, cepstra):
    noise = np.random.default_rng(0).normal(size=2000)
    samples = 0.01 * scipy.signal.lfilter([1], [1, -1.2, 0.7], noise)
    lpcc = Lpcc(order=order, cepstra=cepstra, window="hamming", preemphasis=0)
    ours = lpcc(Waveforms.of([samples], 16000))[0, 5]

    frame = 32768 * samples[680:1080]
    frame = (frame - frame.mean()) * np.hamming(400)
    lags = np.correlate(frame, frame, "full")[399 : 400 + order]
    predictor = scipy.linalg.solve_toeplitz(lags[:-1], lags[1:])
    error = lags[0] - predictor @ lags[1:]
    model = error / np.abs(np.fft.rfft(np.r_[1, -predictor], 4096)) ** 2
    np.testing.assert_allclose(ours, np.fft.irfft(np.log(model))[:cepstra], atol=1e-4)

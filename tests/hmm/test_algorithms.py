import itertools
import math

import numpy as np
import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.hmm import Graph, algorithms, forward_backward, viterbi
from asr_fusion.hmm.kernels.scaled import scaled_forward_backward

both_backends = pytest.mark.parametrize("backend", ["auto", "torch"])


def random_model(rng, size):
    shapes = [(size,), (size, size), (size,)]
    return [rng.random(shape) * (rng.random(shape) < 0.6) for shape in shapes]


def left_to_right(size):
    return Graph.from_dense(
        np.eye(size)[0], (np.eye(size) + np.eye(size, k=1)) / 2, np.eye(size)[-1]
    )


def all_paths(model, scores):
    with np.errstate(divide="ignore"):
        start, transitions, final = map(np.log, model)
    for path in itertools.product(range(len(start)), repeat=len(scores)):
        if path:
            moves = sum(transitions[a, b] for a, b in itertools.pairwise(path))
            total = start[path[0]] + moves + final[path[-1]] + scores[range(len(path)), path].sum()
            if total > -math.inf:
                yield total, path


@both_backends
@pytest.mark.parametrize("spread", [1, 100, 400, 5000])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_equals_listing_all_paths(backend, spread, dtype):
    rng = np.random.default_rng(spread)
    lengths = [0, 1, *rng.integers(1, 6, 38)]
    models = [random_model(rng, rng.integers(1, 4)) for _ in lengths]
    scores = torch.tensor(rng.normal(0, spread, (len(lengths), 6, 3)), dtype=dtype)
    scores[torch.tensor(rng.random(scores.shape) < 0.05)] = -math.inf
    for row, length in zip(scores, lengths, strict=True):
        row[length:] = math.nan
    graphs = [Graph.from_dense(*model) for model in models]
    summed = forward_backward(scores, lengths, graphs, backend=backend)
    best = viterbi(scores, lengths, graphs, backend=backend)

    tolerance = 1e-6 if dtype == torch.float32 else 1e-10
    self_loops = np.zeros((len(lengths), 3))
    for b, length in enumerate(lengths):
        paths = list(all_paths(models[b], scores[b, :length].double().numpy()))
        total = np.logaddexp.reduce([score for score, _ in paths], initial=-math.inf)
        posteriors = np.zeros((6, 3))
        for score, path in paths:
            posteriors[range(length), path] += math.exp(score - total)
            for state, following in itertools.pairwise(path):
                self_loops[b, state] += (state == following) * math.exp(score - total)
        top, path = max(paths, default=(-math.inf, ()))
        assert summed.log_likelihood[b].item() == pytest.approx(total, rel=tolerance)
        np.testing.assert_allclose(summed.posteriors[b], posteriors, atol=tolerance)
        assert best.score[b].item() == pytest.approx(top, rel=tolerance)
        assert best.states[b].tolist() == best.pdfs[b].tolist() == [*path] + [-1] * (6 - len(path))
    np.testing.assert_allclose(summed.self_loops, self_loops, atol=tolerance)
    assert summed.posteriors.dtype == summed.log_likelihood.dtype == best.score.dtype == dtype


@both_backends
def test_finds_a_path_that_looks_hopeless_from_both_ends(backend):
    graph = Graph.from_dense([1, 1], np.eye(2), [1, 1])
    scores = torch.zeros(1, 30, 2, dtype=torch.float64)
    scores[0, :, 1] = torch.tensor([-200] * 5 + [110] * 20 + [-200] * 5)
    result = forward_backward(scores, [30], graph, backend=backend)
    assert result.log_likelihood.item() == pytest.approx(200)
    assert result.posteriors[0, :, 1].tolist() == pytest.approx([1] * 30)


@pytest.mark.parametrize("spread", [1, 10, 30, 100])
def test_kernel_equals_reference_in_long_forced_alignment(spread):
    generator = torch.Generator().manual_seed(0)
    scores = spread * torch.randn(4, 200, 60, dtype=torch.float64, generator=generator) - 80
    arguments = scores, [200, 150, 60, 59], left_to_right(60)
    fast, plain = forward_backward(*arguments), forward_backward(*arguments, backend="torch")
    torch.testing.assert_close(vars(fast), vars(plain))
    torch.testing.assert_close(
        vars(viterbi(*arguments)), vars(viterbi(*arguments, backend="torch"))
    )
    assert fast.log_likelihood.isfinite().tolist() == [True, True, True, False]


def test_ordinary_scores_take_the_fast_path():
    scores = np.random.default_rng(0).normal(-80, 3, (300, 100))
    graph = left_to_right(100).arrays
    assert math.isfinite(scaled_forward_backward(scores, graph, 0 * scores, np.zeros(100)))


@both_backends
def test_gradients_match_finite_differences(backend):
    scores = torch.tensor(np.random.default_rng(0).normal(size=(2, 4, 3)), requires_grad=True)
    rest = [4, 3], left_to_right(3)
    assert torch.autograd.gradcheck(
        lambda x: forward_backward(x, *rest, backend=backend).log_likelihood, scores
    )
    assert torch.autograd.gradcheck(lambda x: viterbi(x, *rest, backend=backend).score, scores)


@both_backends
def test_no_path_and_nan_padding_have_zero_gradient(backend):
    scores = torch.zeros(2, 4, 3)
    scores[:, 3:] = math.nan
    result = forward_backward(scores.requires_grad_(), [3, 2], left_to_right(3), backend=backend)
    result.log_likelihood.sum().backward()
    torch.testing.assert_close(scores.grad, torch.stack([torch.eye(4, 3), torch.zeros(4, 3)]))


@both_backends
def test_nan_in_speech_spoils_only_its_own_utterance(backend):
    scores = torch.zeros(2, 5, 3)
    scores[0, 2, 1] = math.nan
    arguments = scores, [5, 5], left_to_right(3)
    result = forward_backward(*arguments, backend=backend)
    assert result.log_likelihood.isnan().tolist() == [True, False]
    assert result.posteriors.sum((1, 2)).tolist() == pytest.approx([0, 5])
    assert viterbi(*arguments, backend=backend).score.isnan().tolist() == [True, False]


@pytest.mark.parametrize("batch", [0, 2])
def test_batch_without_frames(batch):
    arguments = torch.zeros(batch, 0, 3), [0] * batch, left_to_right(3)
    assert forward_backward(*arguments).log_likelihood.tolist() == [-math.inf] * batch
    assert viterbi(*arguments).states.shape == (batch, 0)


def test_threads_slices_and_strides_change_nothing(monkeypatch):
    scores = torch.randn(3, 9, 5, generator=torch.Generator().manual_seed(0)).permute(2, 1, 0)
    rest = torch.tensor([4, 9, 0, 7, 0]), left_to_right(3)
    expected = vars(forward_backward(scores.contiguous(), *rest))
    monkeypatch.setattr(torch, "get_num_threads", lambda: 3)
    monkeypatch.setattr(algorithms, "MAX_CELLS", 60)
    torch.testing.assert_close(vars(forward_backward(scores, *rest)), expected)
    torch.testing.assert_close(vars(forward_backward(scores, *rest, backend="torch")), expected)


def test_half_precision_scores_are_summed_in_full_precision():
    scores = torch.full((1, 3, 3), -1000, dtype=torch.bfloat16)
    total = forward_backward(scores, [3], left_to_right(3)).log_likelihood
    assert total.item() == pytest.approx(-3000 + 2 * math.log(0.5))


def test_reference_stays_on_the_scores_device_and_never_reads_a_value():
    arguments = torch.zeros(2, 4, 3, device="meta"), [4, 3], left_to_right(3)
    results = [*vars(forward_backward(*arguments)).values(), *vars(viterbi(*arguments)).values()]
    assert {tensor.device.type for tensor in results} == {"meta"}


@pytest.mark.parametrize(
    ("shape", "lengths", "copies", "message"),
    [
        ((4, 3), [4], 1, "utterances, frames, pdfs"),
        ((1, 4, 3), [5], 1, "from 0 to"),
        ((1, 4, 3), [-1], 1, "from 0 to"),
        ((1, 4, 3), [0.5], 1, "whole numbers"),
        ((2, 4, 3), [4], 2, "2 lengths"),
        ((2, 4, 3), [4, 4], 3, "one graph or one each"),
        ((1, 4, 2), [4], 1, "emits pdf 2"),
        ((1, 40_000_000, 3), [40_000_000], 1, "shorter segments"),
    ],
)
def test_bad_batches_are_refused(shape, lengths, copies, message):
    with pytest.raises(InputError, match=message):
        forward_backward(torch.zeros(1).expand(shape), lengths, [left_to_right(3)] * copies)


def test_from_dense_refuses_logs_and_wrong_shapes():
    with pytest.raises(InputError, match="not logs"):
        Graph.from_dense([0.0], [[-0.7]], [-0.7])
    with pytest.raises(InputError, match="shapes"):
        Graph.from_dense([1, 0], [[1]], [0, 1])

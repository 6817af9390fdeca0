import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.features import splice
from asr_fusion.fusion.scores.posteriors import stream_subsets
from asr_fusion.models.network import Network, NetworkShape
from asr_fusion.models.windows import map_windows

DIMS = [3, 3, 2]
SHAPE = NetworkShape(hidden=(7,), bottleneck=4, head=(6,), activation="sigmoid", context=1)


def random_network(**options):
    torch.manual_seed(0)
    network = Network(SHAPE, DIMS, 5, **options).eval().requires_grad_(False)
    for tensor in [*network.parameters(), network.mean, network.scale]:
        tensor.normal_()
    return network


def test_batched_experts_equal_plain_perceptrons():
    subsets = stream_subsets(3)
    network = random_network(subsets=subsets)
    windows = torch.randn(9, 3, 8)
    streams = ((windows - network.mean) * network.scale).split(DIMS, dim=-1)
    first = [pair for layer in network.first for pair in zip(layer.weight, layer.bias, strict=True)]
    for expert, subset in enumerate(subsets):
        (w1, b1), (w2, b2), (w3, b3) = [(x.weight[expert], x.bias[expert]) for x in network.later]
        inputs = torch.cat([streams[s].flatten(1) for s in subset], dim=1)
        narrow = torch.sigmoid(inputs @ first[expert][0] + first[expert][1]) @ w1 + b1
        torch.testing.assert_close(network(windows, bottleneck=True)[expert], narrow)
        logits = torch.sigmoid(narrow @ w2 + b2) @ w3 + b3
        torch.testing.assert_close(network(windows)[expert], logits)


def test_stream_dropout_stands_in_for_every_subset():
    network = random_network(stream_dropout=0.3)
    windows = torch.randn(9, 3, 8)
    subsets = stream_subsets(3)
    outputs = network(windows, subsets)
    torch.testing.assert_close(outputs[-1], network(windows)[0])

    spoiled = windows.clone()
    spoiled[..., 3:6] += 10
    unchanged = (network(spoiled, subsets) - outputs).abs().amax((1, 2)) < 1e-5
    assert unchanged.tolist() == [1 not in subset for subset in subsets]


def test_training_with_stream_dropout_meets_the_experts_that_inference_asks_for():
    network = Network(NetworkShape((7,), context=1, dropout=0), DIMS, 5, stream_dropout=0.5)
    window = torch.randn(1, 3, 8)
    seen = network.train()(window.expand(300, -1, -1))[0]
    distance = (seen - network.eval()(window, stream_subsets(3))).abs().amax(-1)
    assert distance.amin(0).max() < 1e-5
    assert distance.amin(1).max() < 1e-5


def test_some_experts_alone_give_what_they_give_among_all():
    subsets = stream_subsets(3)
    network, windows = random_network(subsets=subsets), torch.randn(4, 3, 8)
    wanted = [6, 1, 0, 3]
    some = network.experts([subsets[expert] for expert in wanted])
    torch.testing.assert_close(some(windows), network(windows)[wanted])


def test_copying_experts_leaves_the_others():
    network, other = (
        random_network(subsets=stream_subsets(3)),
        Network(SHAPE, DIMS, 5, stream_subsets(3)),
    )
    other.mean, other.scale = network.mean, network.scale
    windows, chosen = torch.randn(4, 3, 8), torch.arange(7) % 2 == 0
    expected = torch.where(chosen[:, None, None], other.eval()(windows), network(windows))
    network.copy_experts(other, chosen)
    torch.testing.assert_close(network(windows), expected)


def test_a_saved_network_gives_the_same_outputs(tmp_path):
    network = random_network(subsets=[(0,), (1, 2)])
    network.save(tmp_path / "network")
    loaded = Network.load(tmp_path / "network")
    windows = torch.randn(4, 3, 8)
    assert loaded.shape == SHAPE
    assert torch.equal(loaded(windows), network(windows))


@pytest.mark.parametrize("settings", [{"hidden": (0,)}, {"context": -1}, {"dropout": 1.0}])
def test_impossible_shapes_are_refused(settings):
    with pytest.raises(InputError):
        NetworkShape(**settings)


def test_windows_equal_splicing_and_ignore_padding():
    lengths = torch.tensor([6, 1, 0, 4])
    features = torch.randn(4, 6, 3)
    expected = splice(features, lengths, 2)
    features[torch.arange(6) >= lengths[:, None]] = torch.nan
    spliced = map_windows(lambda w: w.flatten(1), features, lengths, range(-2, 3), chunk=4)
    assert torch.equal(spliced, expected)

from itertools import product

import pytest
import torch

from asr_fusion.models.tying import Contexts, ContextStats, tie_states

# Silence and five units, of two states each.
UNITS = 6
CONTEXTS = Contexts(torch.arange(UNITS).repeat_interleave(2), torch.arange(2).repeat(UNITS))
SHAPE = (UNITS, 2 * UNITS, UNITS)


def contexts_of(*alignments):
    flat = CONTEXTS.of_frames(torch.tensor(alignments))
    return [
        [tuple(map(int, torch.unravel_index(key, SHAPE))) for key in row[row >= 0]] for row in flat
    ]


def test_contexts_cross_repeated_units_and_end_in_silence():
    first, second = contexts_of([2, 2, 3, 2, 3, 4, 5], [4, 5, 0, 1, 6, 7, -1])
    assert first == [(0, 2, 1), (0, 2, 1), (0, 3, 1), (1, 2, 2), (1, 3, 2), (1, 4, 0), (1, 5, 0)]
    assert second == [(0, 4, 0), (0, 5, 0), (0, 0, 0), (0, 1, 0), (0, 6, 0), (0, 7, 0)]


def planted(unseen=()):
    """Units 1 to 3 sound alike, and each of them shifts the first state of a following unit 5."""
    torch.manual_seed(0)
    sounds = torch.tensor([-20.0, 0.0, 0.3, 0.6, 10.0, 20.0])
    frames, contexts = [], []
    for left, pdf, right in product(*map(range, SHAPE)):
        if (pdf < 2 and (left or right)) or (left, pdf) in unseen:
            continue
        shift = 8.0 * (pdf == 10 and left in (1, 2, 3))
        frames.append(torch.randn(20, 2) + sounds[pdf // 2] + shift)
        contexts += [(left * SHAPE[1] + pdf) * UNITS + right] * 20
    contexts = torch.tensor(contexts)
    return torch.cat(frames), contexts, contexts.unique()


def tie(leaves, min_count=10, unseen=()):
    frames, contexts, seen = planted(unseen)
    return tie_states(CONTEXTS, ContextStats.of(frames, contexts, seen), seen, leaves, min_count)


@pytest.mark.parametrize("unseen", [(), [(2, 10)]])
def test_first_split_is_the_planted_one_and_places_unseen_contexts(unseen):
    table = tie(leaves=13, unseen=unseen)
    assert table[1:4, 10].unique().numel() == table[[0, 4, 5], 10].unique().numel() == 1
    assert table[1, 10, 0] != table[4, 10, 0]


def test_every_leaf_has_one_parent_and_enough_frames():
    table = tie(leaves=1000, min_count=100)
    _, contexts, _ = planted()
    counts = torch.bincount(table.flatten()[contexts])
    assert 30 < len(counts) < 1000
    assert counts[2:].min() >= 100
    assert table[:, :2].unique().tolist() == [0, 1]
    assert sum(table[:, pdf].unique().numel() for pdf in range(SHAPE[1])) == len(counts)


def test_too_few_leaves_give_the_monophones():
    assert torch.equal(tie(leaves=1), torch.arange(SHAPE[1])[None, :, None].expand(SHAPE))


def test_statistics_add_up():
    frames, contexts, seen = planted()
    halves = (ContextStats.of(frames[i::2], contexts[i::2], seen) for i in range(2))
    torch.testing.assert_close(sum(halves).moments, ContextStats.of(frames, contexts, seen).moments)


def test_constant_features_and_units_never_seen():
    seen = torch.tensor([2 * UNITS, (SHAPE[1] + 2) * UNITS])
    stats = ContextStats.of(torch.ones(200, 3), seen.repeat(100), seen)
    assert tie_states(CONTEXTS, stats, seen, 50, 10).max() == SHAPE[1] - 1


def test_variants_of_a_phone_share_a_pdf_unless_they_sound_different():
    torch.manual_seed(0)
    contexts = Contexts(torch.tensor([0, 1, 1, 1, 1]), torch.zeros(5, dtype=torch.long))
    pdfs = torch.tensor([0, 1, 2, 3]).repeat(50)
    frames = torch.randn(200, 2) + torch.tensor([-9.0, 0, 0, 9])[pdfs, None]
    cells = contexts.of_frames(pdfs[:, None])[:, 0]
    stats = ContextStats.of(frames, cells, cells.unique())
    _, plain, alike, different, unseen = tie_states(contexts, stats, cells.unique(), 3, 10)[0, :, 0]
    assert plain == alike == unseen != different

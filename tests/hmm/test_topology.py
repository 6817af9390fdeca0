import numpy as np
import pytest
import torch

from asr_fusion.base.errors import InputError
from asr_fusion.hmm import Topology


def test_tied_pdfs_inherit_unit_position_and_self_loop(lexicon):
    monophone = Topology.monophone(lexicon, 2, 1).with_self_loop(torch.arange(7) / 10)
    table = torch.arange(7)[:, None].repeat(4, 1, 4)
    table[3, 4, 1] = 7
    tied = monophone.with_context(table)
    assert tied.pdf_unit.tolist() == [0, 1, 1, 2, 2, 3, 3, 2]
    assert tied.pdf_position.tolist() == [0, 0, 1, 0, 1, 0, 1, 1]
    assert tied.self_loop[7].item() == pytest.approx(0.4)
    assert (tied.unit_pdfs(3, 2, 1), tied.unit_pdfs(1, 2, 3)) == ((3, 7), (3, 4))


@pytest.mark.parametrize("triphones", [False, True, "classes"])
def test_survives_saving(random_topology, tmp_path, triphones):
    topology = random_topology(np.random.default_rng(0), triphones, states=2)
    topology.save(tmp_path / "topology")
    loaded = Topology.load(tmp_path / "topology")
    assert (loaded.units, loaded.unit_states) == (topology.units, topology.unit_states)
    torch.testing.assert_close(loaded.self_loop, topology.self_loop)
    torch.testing.assert_close(loaded.context, topology.context)
    assert loaded.as_context == topology.as_context


def test_bad_tables_are_refused(lexicon):
    topology = Topology.monophone(lexicon, 1, 1)
    with pytest.raises(InputError, match="shape"):
        topology.with_context(torch.zeros(4, 3, 4))
    with pytest.raises(InputError, match="silence"):
        topology.with_context(torch.arange(64).reshape(4, 4, 4))
    with pytest.raises(InputError, match="below 1"):
        topology.with_self_loop(torch.ones(4))

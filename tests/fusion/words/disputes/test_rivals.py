import pytest
from rapidfuzz.distance import Levenshtein

from asr_fusion.fusion.words.disputes.inputs import Inputs
from asr_fusion.fusion.words.disputes.rivals import Rivals, Wording
from asr_fusion.fusion.words.disputes.stretches import Stretches
from asr_fusion.fusion.words.disputes.truth import Truth
from asr_fusion.fusion.words.ranking.standing import Standing

RATES = {"good": 0.05, "fair": 0.15, "poor": 0.25, "bad": 0.35}
WORDS = ["red", "green", "blue", "house", "garden", "river", "window", "paper", "table", "music"]


def rivals_of(systems):
    return Rivals.of(Stretches.of(Inputs.align(systems)))


@pytest.mark.parametrize("seed", range(3))
def test_each_systems_readings_join_to_its_transcript(simulate, seed):
    _, systems = simulate(RATES, utterances=10, seed=seed, vocabulary=WORDS)
    rivals = rivals_of(systems)
    stretches, network = rivals.stretches, rivals.stretches.inputs.network
    disputes = dict(zip(rivals.disputed, rivals.votes.of_vote, strict=True))
    for utterance, id in enumerate(network.ids):
        for seat, system in enumerate(network.seats[utterance]):
            readings = [
                rivals.wordings[disputes[it][seat]]
                if it in disputes
                else rivals.settled_wording(it)
                for it in range(*stretches.utterance_offsets[utterance : utterance + 2])
            ]
            said = [word for reading in readings for word in reading.spoken]
            assert said == systems[network.systems[system]][id].tokens


def test_a_rivals_errors_are_what_it_costs_in_the_whole_utterance(systems_of):
    texts = {"a": "we red garden the table", "b": "we green house the", "c": "we blue the table"}
    truth = ["we", "red", "house", "the", "table"]
    rivals = rivals_of(systems_of(**texts))
    errors = Truth(rivals.stretches, systems_of(r=" ".join(truth))["r"]).errors(rivals)
    first = [rival for rival in range(len(rivals)) if rivals.votes.slot[rival] == 0]
    whole = [
        Levenshtein.distance(["we", *rivals.wordings[it].spoken, "the", "table"], truth)
        for it in first
    ]
    assert errors[first].tolist() == [it - min(whole) for it in whole] != [0, 0, 0]


def test_a_compound_and_its_parts_are_one_dispute(systems_of):
    texts = {f"s{n}": "we go tonight with you" for n in range(5)}
    rivals = rivals_of(systems_of(**texts, other="we go to night which you"))
    assert [it.key for it in rivals.wordings[:2]] == ["tonight with", "to night which"]


def test_proposals_join_their_disputes_or_open_new_ones(systems_of):
    rivals = rivals_of(systems_of(a="we saw red cars", b="we saw blue cars"))
    more, places = rivals.with_proposals(
        {2: Wording("green", ("green",), "green"), 0: Wording("he", ("he",), "he")}
    )
    assert [more.wordings[it].key for it in places] == ["red", "blue", "green", "he", "we"]
    assert more.stretch[places].tolist() == [2, 2, 2, 0, 0]
    assert more.votes.votes[places].tolist() == [1, 1, 0, 0, 2]


def test_agreement_alone_ranks_the_systems_and_finds_the_copies(simulate):
    _, systems = simulate(RATES, utterances=150)
    standing = Standing(rivals_of(systems))
    names = standing.rivals.stretches.inputs.network.systems
    assert [names[it] for it in (-standing.agreement).argsort()] == list(RATES)

    standing = Standing(rivals_of(systems | {"bad2": systems["bad"], "bad3": systems["bad"]}))
    assert standing.independence[:3].sum() == pytest.approx(1, abs=0.1)
    assert standing.independence[3:].min() > 0.7

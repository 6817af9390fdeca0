"""How the winners are written, where votes for one word differ in case, marks or spacing."""

from dataclasses import replace

import numpy as np

from asr_fusion.fusion.words.network.arrays import row_means
from asr_fusion.fusion.words.network.pieces import DASHES
from asr_fusion.fusion.words.network.slots import JOINER, NO_WORD, Candidates, WordNetwork
from asr_fusion.transcripts.records import Word, WordColumns
from asr_fusion.transcripts.scripts import has_unspaced
from asr_fusion.transcripts.timing import respell

_MARKS = tuple(",.?!;:，。？！、；：،؟।")


def written_forms(network: WordNetwork, tokens: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The text of each word among `tokens [slots]`, and whether the next follows with no space."""
    slots = np.flatnonzero(tokens != NO_WORD)
    if network.forms is None or len(slots) == 0:
        texts = [network.vocabulary[token] for token in tokens[slots].tolist()]
        return texts, np.zeros(len(slots), bool)
    network, written = _with_voters(network, network.forms, tokens)
    plain = [text.removesuffix(JOINER) or text for text in network.written]
    numbers = {text: number for number, text in enumerate(plain)}
    forms = np.array([numbers[text] for text in plain])[written[slots]]
    candidates = Candidates.of(np.where(network.tokens[slots] == tokens[slots, None], forms, -1))
    weights = _style_weights(network, written, plain)[network.voters[slots]]
    winners = candidates.winners(candidates.total(weights))
    chosen, seats = candidates.token[winners], candidates.seat[winners]
    texts = [plain[form] for form in chosen.tolist()]

    joined = np.array([text.endswith(JOINER) for text in network.written])[written]
    unspaced = np.array(list(map(has_unspaced, plain)))[chosen]
    touches = _inside_words(network, joined, slots) & (unspaced | np.roll(unspaced, -1))
    # A dash stays only if the piece that it led to won too, or lost to another word.
    spoken = np.cumsum(network.tokens > NO_WORD, 0)
    following = np.roll(slots, -1)
    leads_on = spoken[following, seats] - spoken[slots, seats] == 1
    leads_on &= network.tokens[following, seats] > NO_WORD
    for index in np.flatnonzero(joined[slots, seats] & ~unspaced).tolist():
        if texts[index][-1] in DASHES:
            touches[index] = leads_on[index]
            texts[index] = texts[index] if leads_on[index] else texts[index][:-1]
    touches &= np.diff(network.utterance[slots], append=-1) == 0
    return texts, touches


def rejoined(words: WordColumns, touches: np.ndarray) -> WordColumns:
    """`words`, with each that `touches` the next made one with it, unless the speaker changes."""
    if not touches.any():
        return words
    pieces = words.words()
    whole: list[Word] = []
    first = 0
    for index, touching in enumerate(touches.tolist()):
        if not touching or pieces[index].speaker != pieces[index + 1].speaker:
            parts = pieces[first : index + 1]
            whole += parts if first == index else respell(parts, ["".join(it.text for it in parts)])
            first = index + 1
    return WordColumns.of(whole)


def _with_voters(
    network: WordNetwork, forms: np.ndarray, winners: np.ndarray
) -> tuple[WordNetwork, np.ndarray]:
    """The network and its `forms`, where a seat votes for each winner that was an alternative."""
    if network.alternatives is None:
        return network, forms
    tokens, forms = network.tokens.copy(), forms.copy()
    slots = np.flatnonzero((tokens != winners[:, None]).all(1) & (winners != NO_WORD))
    seats = (network.alternatives.tokens[slots] == winners[slots, None, None]).any(2).argmax(1)
    tokens[slots, seats] = winners[slots]
    forms[slots, seats] = len(network.written) + np.arange(len(slots))
    added = tuple(network.spellings[token] for token in winners[slots].tolist())
    return replace(network, tokens=tokens, written=network.written + added), forms


def _style_weights(network: WordNetwork, forms: np.ndarray, texts: list[str]) -> np.ndarray:
    """`[systems]`: one that never writes marks, or one case only, has no opinion on them."""

    def uses(kind: list[bool]) -> np.ndarray:
        users = network.voters[np.array(kind)[forms]]
        return np.bincount(users, minlength=len(network.systems)) > 0

    marks = uses([text.endswith(_MARKS) for text in texts])
    lower = uses([text != text.upper() and text[0] not in "<[" for text in texts])
    upper = uses([text != text.lower() and text[0] not in "<[" for text in texts])
    # Each grade outweighs all the seats of the grade below.
    return (network.tokens.shape[1] + 1.0) ** (lower + 1.0 * (lower & upper) + 3 * marks)


def _inside_words(network: WordNetwork, joined: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """`[len(slots)]`: whether the inputs have no space after each of these slots.

    Timed words are parted wherever any system parts them, which keeps the most times. Text is
    parted only where all do, so that it gains no spaces.
    """
    spoken = network.tokens > NO_WORD
    latest = np.maximum.accumulate(spoken * np.arange(len(network))[:, None])[slots]
    in_any = np.take_along_axis(joined, latest, 0).any(1)
    in_all = (joined | ~spoken)[slots].all(1)
    return np.where(np.isnan(row_means(network.starts[slots])), in_any, in_all)

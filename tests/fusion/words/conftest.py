import random

import pytest

from asr_fusion.transcripts import Transcript, Word

VOCABULARY = [a + b + c for a in "bdfgklmnpt" for b in "aeiou" for c in "mnrst"]


@pytest.fixture(scope="session")
def systems_of():
    """`systems_of(a="x y", b="x z")`: systems with the one utterance "u"."""
    return lambda **texts: {
        name: {"u": Transcript.from_text("u", text)} for name, text in texts.items()
    }


@pytest.fixture(scope="session")
def simulate():
    """Random references, and systems that err independently at the given rates."""

    def make(rates, utterances=60, length=12, seed=0, vocabulary=VOCABULARY, confidences=False):
        rng = random.Random(seed)
        references = {
            f"u{n:03}": Transcript.from_text(
                f"u{n:03}", " ".join(rng.choices(vocabulary, k=length))
            )
            for n in range(utterances)
        }

        def heard(word, rate):
            if rng.random() >= rate:
                return [Word(word, confidence=rng.uniform(0.6, 1) if confidences else None)]
            wrong = Word(
                rng.choice(vocabulary), confidence=rng.uniform(0, 0.7) if confidences else None
            )
            return rng.choice([[wrong], [wrong], [wrong], [], [*heard(word, 0), wrong]])

        return references, {
            name: {
                id: Transcript(id, tuple(w for word in it.tokens for w in heard(word, rate)))
                for id, it in references.items()
            }
            for name, rate in rates.items()
        }

    return make

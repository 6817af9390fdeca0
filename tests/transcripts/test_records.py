import copy
import dataclasses
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asr_fusion.transcripts import NORMALIZERS, Segment, Transcript, Word, normalize
from asr_fusion.transcripts.records import WordColumns, columns_of, from_columns
from asr_fusion.transcripts.timing import respell, respell_at

WORDS = (Word("a", 0.0, 0.5), Word("b", 1.0, None, 0.9), Word("c"))


@pytest.mark.parametrize(
    "use",
    [
        lambda item: item,
        lambda item: (type(item), type(item.words), item.words, item.tokens, item.text),
        lambda item: dataclasses.replace(item, id="other"),
        lambda item: pickle.loads(pickle.dumps(item)),
        *(hash, repr, copy.copy, copy.deepcopy, dataclasses.asdict, columns_of),
    ],
)
def test_a_transcript_from_columns_is_like_any_other(use):
    rest = "ann", Segment("call")
    assert use(from_columns("u", WordColumns.of(WORDS), *rest)) == use(
        Transcript("u", WORDS, *rest)
    )


def test_a_transcript_from_columns_is_frozen_and_has_no_other_attributes():
    item = from_columns("u", WordColumns.bare(["a", "b"]))
    item.tokens.clear()
    assert item.words == (Word("a"), Word("b"))
    assert item.words is item.words
    with pytest.raises(dataclasses.FrozenInstanceError):
        item.words = ()
    with pytest.raises(AttributeError, match="wrods"):
        _ = item.wrods


@settings(max_examples=50, derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.integers(0, 2), st.lists(st.sampled_from("xy"), max_size=3)))
def test_respelling_columns_equals_respelling_word_by_word(spellings):
    expected = [
        part
        for position, word in enumerate(WORDS)
        for part in respell([word], spellings.get(position, [word.text]))
    ]
    assert list(respell_at(WordColumns.of(WORDS), spellings).words()) == expected


@pytest.mark.parametrize("name", NORMALIZERS)
def test_words_may_be_numpy_strings(name):
    words = tuple(map(Word, np.array(["red", "fox"])))
    assert normalize({"u": Transcript("u", words)}, name)["u"].text == "red fox"

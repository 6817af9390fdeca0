from itertools import chain, product

from asr_fusion.pretrained.word_list import WordList

END = 0
WORDS = [(1,), (1, 2, 3), (2, 2), (3, 1)]


def test_the_allowed_tokens_are_those_that_some_sentence_goes_on_with():
    sentences = [
        (*chain(*words), END) for size in range(6) for words in product(WORDS, repeat=size)
    ]
    word_list = WordList(WORDS, END)
    for written in chain.from_iterable(product((1, 2, 3), repeat=size) for size in range(5)):
        size = len(written)
        expected = {sentence[size] for sentence in sentences if sentence[:size] == written}
        assert word_list.allowed_after(written) == sorted(expected)

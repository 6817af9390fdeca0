from hypothesis import given, settings
from hypothesis import strategies as st

from asr_fusion.transcripts import Word
from asr_fusion.transcripts.formats.json.spelling import spell


def timed(text):
    return [Word(token, n, n + 1) for n, token in enumerate(text.split())]


def spans(words):
    return [(word.text, word.start, word.end) for word in words]


def test_words_that_the_text_writes_as_one_become_one():
    found = spell(timed("a well known 3 5"), "A well-known — 3.5!")
    assert spans(found) == [("A", 0, 1), ("well-known", 1, 3), ("—", None, None), ("3.5!", 3, 5)]


def test_words_of_a_script_without_spaces_keep_their_own_times():
    found = spell(timed("今天 下雨 OK"), "今天，下雨。OK？")
    assert spans(found) == [("今天，", 0, 1), ("下雨。", 1, 2), ("OK？", 2, 3)]


def test_a_bare_text_takes_nothing_from_the_words():
    assert spell(timed("Yes, Bo."), "yes bo") == timed("Yes, Bo.")


def test_where_they_differ_the_list_is_right_unless_the_text_is_trusted():
    words, text = timed("go too bed um"), "Go to bed."
    assert [word.text for word in spell(words, text)] == ["Go", "too", "bed.", "um"]
    assert spans(spell(words, text, True)) == [("Go", 0, 1), ("to", 1, 2), ("bed.", 2, 3)]


tokens = st.lists(st.text("abA-.雨", min_size=1, max_size=3), max_size=6).map(" ".join)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(tokens, tokens)
def test_a_trusted_text_is_kept_whole_and_times_stay_in_order(listed, text):
    found = spell(timed(listed), text, trust_text=True)
    assert "".join(word.text for word in found) == text.replace(" ", "")
    starts = [word.start for word in found if word.start is not None]
    assert starts == sorted(starts)

from asr_fusion.scoring.style import Matches, score_style
from asr_fusion.transcripts import Transcript


def style(reference, hypothesis):
    return score_style(*({"u": Transcript.from_text("u", it)} for it in (reference, hypothesis)))


def test_marks_and_capitals_are_counted_over_aligned_words():
    result = style("Well, is Ann here? No, sadly, she left.", "Well is an here. No, she left!")
    assert result.marks == {
        "comma": Matches(expected=2, written=1, right=1),
        "full_stop": Matches(expected=1, written=2, right=1),
        "question_mark": Matches(expected=1),
    }
    assert (result.punctuation.f1, result.capitals.f1) == (400 / 7, 80)


def test_marks_count_behind_quotes_tags_and_spaces_but_not_inside_numbers():
    result = style('"Stop," said <unk>. 3.5 left ?', "Stop, said. 3.5 left?")
    assert result.punctuation == Matches(3, 3, 3)


def test_scripts_without_spaces_or_capitals():
    result = style("你好，吃了吗？", "你好吃了吗？")
    assert result.punctuation == Matches(2, 1, 1) and result.capitals.f1 is None

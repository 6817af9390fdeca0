import pytest
from praatio import textgrid

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Transcript, Word, read_transcripts, write_transcripts


@pytest.fixture(params=["long_textgrid", "short_textgrid"])
def praat_file(request, tmp_path):
    def save(tiers):
        grid = textgrid.Textgrid()
        for name, entries in tiers.items():
            kind = textgrid.IntervalTier if len(entries[0]) == 3 else textgrid.PointTier
            grid.addTier(kind(name, entries, 0, 9))
        grid.save(str(tmp_path / "talk.TextGrid"), request.param, includeBlankSpaces=True)
        return tmp_path / "talk.TextGrid"

    return save


def test_each_speakers_words_in_the_order_spoken(praat_file, turns, caplog):
    path = praat_file(
        {
            "Ida - phones": [(1, 2, "G OW")],
            "Ida - words": [(1, 2, '"go!"'), (2, 3, "sp"), (5, 6, "7")],
            "Bo": [(3, 4, "why\nnot")],
        }
    )
    talk = read_transcripts(path)["talk"]
    assert turns(talk) == [("Ida", 1, '"go!"'), ("Bo", 3, "why not"), ("Ida", 5, "7")]
    assert not caplog.text


def test_other_tiers_are_reported(praat_file, turns, caplog):
    words = [(1, 2, "go"), (2, 3, "on")]
    path = praat_file({"Ida": [(1, 3, "Go on.")], "word": words, "bell": [(1, "ding")]})
    assert turns(read_transcripts(path)["talk"]) == [(None, 1, "go on")]
    assert "'Ida', 'bell'" in caplog.text


def test_a_cut_textgrid_is_refused(praat_file):
    path = praat_file({"words": [(1, 2, "go")]})
    path.write_text(path.read_text().rpartition('"go"')[0])
    with pytest.raises(InputError, match=r"line \d+: the TextGrid is cut off"):
        read_transcripts(path)


def test_praatio_opens_what_we_write(tmp_path):
    words = [("a", 1, 2.5, "Ida"), ('"b"', 2, 2, "Ida"), ("c", 2, 3, "Ida"), ("d", 2.5, 4, "Bo")]
    talk = Transcript("talk", tuple(Word(*word[:3], speaker=word[3]) for word in words))
    write_transcripts(tmp_path / "talk.TextGrid", {"talk": talk})
    grid = textgrid.openTextgrid(str(tmp_path / "talk.TextGrid"), False, reportingMode="error")
    assert {tier.name: list(map(tuple, tier.entries)) for tier in grid.tiers} == {
        "Ida - words": [(1, 2, "a"), (2, 2.001, '"b"'), (2.001, 3, "c")],
        "Bo - words": [(2.5, 4, "d")],
    }


def elan(*tiers):
    slots = "".join(f'<TIME_SLOT TIME_SLOT_ID="t{n}" TIME_VALUE="{n}000"/>' for n in range(9))
    order = f'<TIME_ORDER>{slots}<TIME_SLOT TIME_SLOT_ID="open"/></TIME_ORDER>'
    body = "".join(f"<TIER {attributes}>{''.join(own)}</TIER>" for attributes, *own in tiers)
    return f"<ANNOTATION_DOCUMENT>{order}{body}</ANNOTATION_DOCUMENT>"


def annotation(id, text, *targets):
    tag = "ALIGNABLE_ANNOTATION" if len(targets) == 2 else "REF_ANNOTATION"
    names = ["TIME_SLOT_REF1", "TIME_SLOT_REF2"] if len(targets) == 2 else ["ANNOTATION_REF"]
    links = " ".join(f'{name}="{target}"' for name, target in zip(names, targets, strict=True))
    value = f"<ANNOTATION_VALUE>{text}</ANNOTATION_VALUE>"
    return f'<ANNOTATION><{tag} ANNOTATION_ID="{id}" {links}>{value}</{tag}></ANNOTATION>'


def test_elan_with_dependent_tiers_and_open_slots(recording, turns, caplog):
    bo = annotation("d", "why", "t1", "open"), annotation("e", "not", "open", "t3")
    document = elan(
        ('TIER_ID="ref@Ida"', annotation("a", "story.001", "t4", "t6")),
        ('TIER_ID="tx@Ida" PARENT_REF="ref@Ida"', annotation("b", "R&amp;D won", "a")),
        ('TIER_ID="French" PARENT_REF="tx@Ida"', annotation("c", "la recherche", "b")),
        ('TIER_ID="B" PARTICIPANT="Bo"', *bo),
    )
    assert turns(recording(document, "talk.xml")) == [("Bo", 1, "why not"), ("Ida", 4, "R&D won")]
    assert "'French'" in caplog.text


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "bb">]>' + elan(), "entities are never expanded"),
        (elan()[:-5], "line 1: not valid XML"),
        (elan(('TIER_ID="A"', annotation("a", "x", "a"))), "annotation 'a': it points at no time"),
        ("<html/>", "not ELAN's"),
    ],
    ids=["entity", "cut", "loop", "other"],
)
def test_bad_elan_is_refused(recording, document, message):
    with pytest.raises(InputError, match=message):
        recording(document, "talk.eaf")

import datetime
import zipfile

import openpyxl
import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Word, read_systems, read_with_references
from asr_fusion.transcripts.formats import office


def texts(systems):
    return {name: {id: it.text for id, it in own.items()} for name, own in systems.items()}


@pytest.fixture
def workbook(tmp_path):
    def save(sheets, **cells):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for place, value in cells.items():
            sheet[place] = value
        book.save(tmp_path / "talk.xlsx")
        return tmp_path / "talk.xlsx"

    return save


@pytest.mark.parametrize("extension", ["csv", "txt"])
@pytest.mark.parametrize(
    "table",
    [
        'start\tend\ttext\n1000\t3000\t"Go on"\n',
        'start,end,text\n1000,3000," ""Go on"""\n',
        'start,end,speaker,text\n1000,3000,?," \\"Go on\\""\n',
        'start,end,text\n1000,1500," ""G"\n1500,2000,"o"\n2000,3000," on"""\n',
        'start,end,text\n1E+3,3000.0,"""Go on"""\n',
        'start,end,text\n1,3,"""Go on"""\n',
        'Start (ms);Duration (ms);Transcript\n1000;2000;"""Go on"""\n',
        'Begin Time;End Time;Content\n1,0;3,0;"""Go on"""\n',
        'Interview 4\nStart Time,End Time,Utterance\n00:00:01.000,00:00:03.000,"""Go on"""\n',
        'id,seek,start,end,text\n0,0,1.0,2.0,"""Go"\n1,0,2.0,3.0,"on"""\n',
        'word,start,end\n"""Go",1.0,2.0\n"on""",2.0,3.0\n',
    ],
)
def test_rows_with_times_are_one_recording(recording, table, extension, caplog):
    assert recording(table, f"talk.{extension}").words == (Word('"Go', 1, 2), Word('on"', 2, 3))
    assert not caplog.text


def test_turns_are_put_in_order_and_guessed_units_reported(recording, turns, caplog):
    talk = recording("Spkr|Onset|Stop|Speech\nBo|4000|5000|No\nIda|1000|3000|Go on\n")
    assert turns(talk) == [("Ida", 1, "Go on"), ("Bo", 4, "No")]
    assert "'Onset (s)'" in caplog.text


def test_turns_without_times(recording, turns):
    talk = recording("speaker,text\nIda,Go on\nBo,No\n", "talk.csv")
    assert turns(talk) == [("Ida", None, "Go on"), ("Bo", None, "No")]


@pytest.mark.parametrize(
    "table",
    [
        "file,start,text\nin/a.wav,0.5,go\nin/b.wav,0.5,no\nin/a.wav,1.5,on\n",
        "id,start,end,text\na,0.5,2,go on\nb,3,4,no\n",
        "path,prediction\nin/a.wav,go on\nin/b.wav,no\n",
    ],
)
def test_a_column_names_the_recordings(saved, table):
    assert texts(read_systems([saved("t.csv", table)])) == {"t": {"a": "go on", "b": "no"}}


def test_a_column_per_system_beside_the_reference(saved, caplog):
    path = saved("t.csv", ",ID,Reference,Big One,small,wer\n0,a,go on,go on,,0.5\n1,b,7,7,no,1\n")
    references, systems = read_with_references(path, [path])
    assert texts({"truth": references, **systems}) == {
        "truth": {"a": "go on", "b": "7"},
        "Big One": {"a": "go on", "b": "7"},
        "small": {"a": "", "b": "no"},
    }
    assert "'wer', 'Reference'" in caplog.text


def test_a_reference_beside_each_systems_row(saved):
    path = saved("t.csv", "id,system,ref,text\na,x,go,so\na,y,go,no\nb,y,on,on\n")
    assert texts({"": read_with_references(path, [path])[0]}) == {"": {"a": "go", "b": "on"}}


def test_each_sheet_is_a_system(workbook, caplog):
    sheets = {
        "x": [["Results"], [], [None, "ID", "Text"], [None, 7, "go\non"], [None, 8, 25]],
        "y": [["id", "text"], [7, True], [8, "-so"]],
        "notes": [["checked in May"]],
    }
    expected = {"x": {"7": "go on", "8": "25"}, "y": {"7": "TRUE", "8": "-so"}}
    assert texts(read_systems([workbook(sheets)])) == expected
    assert "'notes'" in caplog.text


def test_times_in_a_sheet(workbook, turns):
    rows = [["Time", "Speaker", "Text"], [datetime.time(0, 1, 2, 500_000), "Ida", "go"]]
    talk = read_systems([workbook({"x": rows})])["talk"]["talk"]
    assert turns(talk) == [("Ida", 62.5, "go")]


def test_a_small_workbook_cannot_stand_for_a_vast_one(workbook, monkeypatch):
    with pytest.raises(InputError, match="cells"):
        read_systems([workbook({"x": [["id", "text"]]}, XFD1048576="far")])
    monkeypatch.setattr(office, "MAX_WORKBOOK_BYTES", 100_000)
    for rows in ([[n, "a" * 1000] for n in range(200)], [[n, f"{n:01000}"] for n in range(200)]):
        with pytest.raises(InputError, match="over the limit"):
            read_systems([workbook({"x": rows})])


def test_a_workbook_with_entities_or_cut_short_is_refused(workbook):
    path = workbook({"x": [["id", "text"]]})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("xl/worksheets/more.xml", '<!DOCTYPE a [<!ENTITY b "bb">]><a>&b;</a>')
    with pytest.raises(InputError, match="entities"):
        read_systems([path])
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="cannot read"):
        read_systems([path])

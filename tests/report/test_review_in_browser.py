"""The review page, used as a person would use it, in a real browser with no network."""

import shutil

import numpy as np
import pytest
import soundfile

from asr_fusion.audio.files import AudioFile
from asr_fusion.fusion.words.doubts import Doubt, Rival
from asr_fusion.report.review import write_review
from asr_fusion.transcripts import Segment, Transcript, Word, read_transcripts
from asr_fusion.transcripts.scripts import join_words

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=20_000)
BROWSER = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs Chromium")

# Notes how long each piece of sound is, and its pitch just after it begins.
LISTEN = """
window.heard = [];
const begin = AudioBufferSourceNode.prototype.start;
AudioBufferSourceNode.prototype.start = function (when, offset, duration) {
  const rate = this.buffer.sampleRate;
  const part = this.buffer.getChannelData(0).slice((offset + 0.1) * rate, (offset + 0.35) * rate);
  const rises = part.filter((sample, i) => sample >= 0 && part[i - 1] < 0).length;
  heard.push([4 * rises, duration]);
  begin.call(this, when, offset, 0.05);
};
"""


def doubt(transcript, first, last, risk, *others):
    winner = Rival(join_words(transcript.tokens[first:last]), ("whisper", "nova"), 0.6)
    rivals = (Rival(text, ("parakeet",), 0.4 / len(others)) for text in others)
    return Doubt(first, last, (winner, *rivals), risk)


ANN, BOB = "We sold for tea units in Leeds.", "That is is good news."
SAID = [("Ann", text) for text in ANN.split()] + [("Bob", text) for text in BOB.split()]
FILLER = [("Cy", "so")] * 28
CALL = Transcript(
    "call", tuple(Word(text, n, n + 0.5, 0.75, who) for n, (who, text) in enumerate(SAID + FILLER))
)
# The three riskiest cover a tenth of the words.
DOUBTS = [
    doubt(CALL, 2, 4, 0.4, "forty", "14"),
    doubt(CALL, 6, 7, 0.05, "leads."),
    doubt(CALL, 9, 10, 0.7, ""),
    doubt(CALL, 10, 10, 0.2, "very"),
]


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=BROWSER).new_context(offline=True)


@pytest.fixture(scope="module")
def tab(browser):
    page = browser.new_page()
    page.add_init_script(LISTEN)
    return page


@pytest.fixture
def show(tab, tmp_path):
    """Opens a page, and afterwards fails if it raised, logged or fetched anything."""
    path, trouble = tmp_path / "review.html", []
    listeners = {
        "pageerror": lambda error: trouble.append(error),
        "console": lambda message: trouble.append(message.text),
        "request": lambda request: request.url == path.as_uri() or trouble.append(request.url),
    }

    def show(transcripts=(CALL,), doubts=(DOUBTS,), **options):
        by_id = {transcript.id: transcript for transcript in transcripts}
        write_review(path, by_id, dict(zip(by_id, doubts, strict=False)), **options)
        tab.goto(path.as_uri())
        return tab

    for event, listener in listeners.items():
        tab.on(event, listener)
    yield show
    tab.evaluate("localStorage.clear()")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert not trouble


@pytest.fixture
def save(tab, tmp_path):
    def save(format):
        tab.select_option("#format", format)
        with tab.expect_download() as download:
            tab.keyboard.press("Control+s")
        path = tmp_path / download.value.suggested_filename
        download.value.save_as(path)
        return path

    return save


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def retype(page, text):
    press(page, "e")
    page.keyboard.insert_text(text)
    press(page, "Enter")


def paragraphs(page):
    return page.locator(".paragraph p").all_text_contents()


def current(page):
    return page.text_content("[aria-current]")


def test_the_riskiest_tenth_is_marked_and_can_be_walked_in_either_order(show):
    page = show()
    marks = page.locator("#sheet :is(.high, .medium, .low)")
    assert marks.all_text_contents() == ["for tea", "is", ""]
    assert page.locator("#rivals button").all_text_contents() == [
        "1for tea60%whisper, nova",
        "2forty20%parakeet",
        "31420%parakeet",
    ]
    walked = [press(page, key) or current(page) for key in ["ArrowDown", "n", "n", "p", "o", "n"]]
    assert walked == ["is", "", "for tea", "", "is", "for tea"]
    press(page, "+")
    assert marks.all_text_contents() == ["for tea", "Leeds.", "is", ""]
    page.fill("#share", "1")
    assert marks.all_text_contents() == ["is"]


def test_the_keyboard_alone_corrects_undoes_and_saves(show, save):
    page = show(name="monday")
    press(page, "2 2 2")
    assert paragraphs(page)[:2] == ["We sold forty units in Leeds.", "That is very good news."]
    assert page.text_content("#checked") == "All 3 checked"
    press(page, "u Control+z")
    assert (paragraphs(page)[1], page.text_content("#checked")) == (BOB, "1 of 3 checked")
    press(page, "r ArrowRight Enter ArrowRight")
    retype(page, "  sad,  new ")
    press(page, "e x Escape ArrowLeft ArrowLeft ArrowLeft ArrowLeft Delete")
    path = save("prose")
    assert path.name == "monday.txt"
    assert path.read_text().split("\n\n")[:2] == [
        "Ann: We sold forty units in Leeds.",
        "Bob: is sad, new news.",
    ]


def test_the_mouse_picks_and_corrects_any_word(show):
    page = show()
    page.click("#rivals >> text=forty")
    page.click("#sheet >> text=Leeds.")
    page.click("#rivals >> text=leads.")
    page.dblclick("#sheet >> text=sold")
    page.keyboard.insert_text("bought")
    page.click("#sheet >> text=news.")
    assert paragraphs(page)[0] == "We bought forty units in leads."
    assert (current(page), page.text_content("#changed")) == ("news.", "3 changes")
    page.click("#undo")
    assert paragraphs(page)[0] == "We sold forty units in leads."


def test_saved_json_reads_back_with_times_and_speakers(show, save):
    page = show()
    assert read_transcripts(save("json"))["call"].words == CALL.words
    press(page, "2 2 2 ArrowRight")
    retype(page, "good old")
    press(page, "ArrowRight")
    retype(page, "new shoes.")
    assert read_transcripts(save("json"))["call"].words == (
        *CALL.words[:2],
        Word("forty", 2, 3.5, 1, "Ann"),
        *CALL.words[4:9],
        Word("very", 9.5, 9.8, 1, "Bob"),
        Word("good", 10, 10.5, 1, "Bob"),
        Word("old", 10.5, 10.8, 1, "Bob"),
        Word("new", 11, 11.25, 1, "Bob"),
        Word("shoes.", 11.25, 11.5, 1, "Bob"),
        *CALL.words[12:],
    )


def test_work_outlives_a_reload_and_reaches_another_tab(show, browser):
    page = show()
    press(page, "2 + e")
    page.keyboard.insert_text("half typed")
    page.reload()
    assert paragraphs(page)[:2] == [
        "We sold forty units in Leeds.",
        "That is half typed good news.",
    ]
    assert (current(page), page.text_content("#checked")) == ("half typed", "2 of 4 checked")
    other = browser.new_page()
    other.goto(page.url)
    press(other, "u")
    expect(page.locator(".paragraph p").nth(1)).to_have_text(BOB)
    other.close()
    assert paragraphs(show([Transcript.from_text("call", "a b c")], [])) == ["a b c"]


def test_a_browser_that_stores_nothing_says_so(show, save):
    page = show()
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new Error('full'); }; }")
    press(page, "2")
    assert page.is_visible("#forgetful")
    assert "forty" in save("kaldi").read_text()


def test_text_stays_text_even_on_a_phone(show, save):
    texts = ["</script><script>alert(1)</script>", "<!--<script>", "<img/src=x>", "\"'&amp;\\"]
    texts += ["{{name}}", "__proto__", "long" * 40]
    transcripts = [Transcript(text, tuple(map(Word, texts)), text) for text in texts]
    rivals = tuple(Rival(text, (text,), 0.1) for text in texts)
    page = show(transcripts, [[Doubt(0, 1, rivals, 1)]], name=texts[0])
    assert page.locator("#rivals bdi").all_text_contents() == [t for t in texts for _ in "12"]
    assert page.locator(".margin bdi").all_text_contents() == [t for t in texts for _ in "12"]
    assert page.text_content("h1 bdi") == texts[0]
    retype(page, "<b>bold</b>")
    assert (page.locator("script").count(), page.locator("img, #sheet b").count()) == (2, 0)
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    page.set_viewport_size({"width": 1280, "height": 720})
    expected = dict.fromkeys(texts, texts) | {texts[0]: ["<b>bold</b>", *texts[1:]]}
    for format in ("kaldi", "json"):
        saved = read_transcripts(save(format), format="txt" if format == "kaldi" else None)
        assert {id: transcript.tokens for id, transcript in saved.items()} == expected


def test_utterances_in_other_scripts_and_with_no_words(show, save):
    chinese = Transcript.from_text("zh", "我 们 讨 论 AI 吧。")
    arabic = Transcript.from_text("ar", "Zoom مرحبا بكم اليوم")
    cut = Transcript("cut", (Word("one"), Word("two")), "Di", Segment("call", "A", 4, 6))
    doubts = [[doubt(chinese, 0, 2, 0.9, "你们")], [doubt(arabic, 1, 2, 0.8, "أهلا")]]
    page = show([chinese, arabic, cut, Transcript("silent")], doubts)
    press(page, "Shift+Tab Tab " + "+ " * 15 + "2 ArrowLeft")
    assert current(page) == "بكم"
    page.locator(".paragraph p").last.click()
    retype(page, "Hello.")
    assert save("kaldi").read_text("utf-8").splitlines() == [
        "zh 你们讨论AI吧。",
        "ar Zoom مرحبا بكم اليوم",
        "cut one two",
        "silent Hello.",
    ]
    saved = read_transcripts(save("json"))
    assert [(word.start, word.end) for word in saved["cut"].words] == [(4, 5), (5, 6)]
    assert (saved["cut"].speaker, saved["silent"].text) == ("Di", "Hello.")


def test_a_page_with_nothing_to_do(show):
    assert show([CALL], []).text_content("#checked") == "Nothing is in doubt"
    assert show([], []).text_content("#place") == "Nothing to review"


def test_the_stretch_is_played_in_its_context_or_else_the_whole_utterance(show, tmp_path):
    """The recording's pitch tells the time: 400 Hz, and 50 more for each second."""
    pitch = 400 + 50 * (np.arange(25 * 16000) // 16000)
    soundfile.write(tmp_path / "call.wav", 0.3 * np.sin(np.cumsum(pitch) * np.pi / 8000), 16000)
    untimed = Transcript("part", (Word("hm"),), segment=Segment("call", "A", 21, 24))
    timed = Transcript("timed", (Word("oh", 17, 17.5),), segment=Segment("call", "A", 13, 19))
    transcripts = [CALL, untimed, timed, Transcript.from_text("mute", "hush")]
    page = show(transcripts, recordings={"call": AudioFile(tmp_path / "call.wav")})

    def heard(pieces):
        page.wait_for_function("count => heard.length >= count", arg=pieces)
        expect(page.locator("#play")).to_have_text("Play")
        return [(round((hz - 400) / 50), length) for hz, length in page.evaluate("heard.splice(0)")]

    press(page, "Space")
    assert heard(1) == [(1, 3.5)]
    page.click("#sheet .high")
    page.click("#play")
    assert heard(2) == [(8, 2), (10, 0.5)]
    press(page, "Shift+Space")
    assert heard(3) == [(8, 2), (10, 10), (20, 5)]
    page.check("#autoplay")
    page.click("#sheet >> text=hm")
    assert heard(1) == [(21, 3)]
    page.click("#sheet >> text=oh")
    assert heard(1) == [(16, 2.5)]
    page.click("#sheet >> text=hush")
    expect(page.locator("#notice")).to_have_text("This transcript has no recording.")


def test_the_cursor_stays_in_sight_across_hours_of_speech(show):
    talk = Transcript("talk", tuple(Word(f"w{n}") for n in range(30_000)))
    page = show([talk], [[doubt(talk, n, n + 1, 0.5, "x") for n in range(5, 30_000, 10)]])
    press(page, "p")
    expect(page.locator("[aria-current]")).to_be_in_viewport()
    assert (current(page), page.text_content("#place")) == ("w29995", "Mark 3,000 of 3,000")

"""One exchange, "Hi, Bo." and "Yes?", in the layout of each service."""

import json
import math
import re

import pytest

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts import Word
from asr_fusion.transcripts.formats import json as json_format
from asr_fusion.transcripts.formats.source import Source
from asr_fusion.transcripts.records import Segment

SAID = [("Hi,", 0.0, 0.5, 0.9, 1), ("Bo.", 0.5, 1.0, 0.8, 1), ("Yes?", 62.0, 62.5, 0.7, 2)]
TURNS = [SAID[:2], SAID[2:]]
JOB = "3f2c1d4e-5a6b-4c7d-8e9f-0a1b2c3d4e5f"


def bare(text):
    return text.lower().strip(",.?")


def text_of(said):
    return " ".join(word[0] for word in said)


def amazon_items(said):
    items = []
    for text, start, end, confidence, _ in said:
        best = {"content": text[:-1], "confidence": str(confidence)}
        times = {"start_time": str(start), "end_time": str(end)}
        items.append({"type": "pronunciation", "alternatives": [best, {"content": "x"}], **times})
        mark = {"content": text[-1], "confidence": "0.0"}
        items.append({"type": "punctuation", "alternatives": [mark]})
    return items


def amazon():
    turns = [{"start_time": str(t[0][1]), "speaker_label": f"spk_{t[0][4]}"} for t in TURNS]
    results = {"transcripts": [{"transcript": text_of(SAID)}], "items": amazon_items(SAID)}
    return {"jobName": "job-7", "results": results | {"speaker_labels": {"segments": turns}}}


def amberscript():
    segments = [
        {
            "speaker": f"spk{turn[0][4]}",
            "words": [{"text": t, "start": s, "end": e, "conf": c} for t, s, e, c, _ in turn],
        }
        for turn in TURNS
    ]
    return {"id": "5f1", "speakers": [{"spkid": "spk1", "name": "Al"}], "segments": segments}


def assemblyai_words(said, **more):
    return [
        {"text": t, "start": int(s * 1000), "end": int(e * 1000), "confidence": c, **more}
        | {"speaker": "AB"[who - 1]}
        for t, s, e, c, who in said
    ]


def assemblyai():
    turns = [{"text": text_of(turn), "words": assemblyai_words(turn)} for turn in TURNS]
    return {"id": JOB, "text": text_of(SAID), "words": assemblyai_words(SAID), "utterances": turns}


def azure_batch():
    phrases = []
    for turn in reversed(TURNS):
        listed = [
            {"word": bare(t), "offset": f"PT{s // 60:.0f}M{s % 60}S", "duration": f"PT{e - s}S"}
            | {"confidence": c}
            for t, s, e, c, _ in turn
        ]
        best = [{"display": text_of(turn), "words": listed}, {"display": "no"}]
        phrases.append({"speaker": turn[0][4], "offsetInTicks": turn[0][1] * 1e7, "nBest": best})
    return {"combinedRecognizedPhrases": [{"display": "x"}], "recognizedPhrases": phrases}


def azure_fast():
    def timed(text, start, end, confidence, _):
        times = {"offsetMilliseconds": start * 1000, "durationMilliseconds": (end - start) * 1000}
        return {"text": text, "confidence": confidence, **times}

    phrases = [
        {"text": text_of(turn), "speaker": turn[0][4], "words": [timed(*word) for word in turn]}
        for turn in TURNS
    ]
    return {"combinedPhrases": [{"text": text_of(SAID)}], "phrases": phrases}


def azure_live():
    messages = []
    for turn in TURNS:
        listed = [
            {"Word": bare(t), "Offset": s * 1e7, "Duration": (e - s) * 1e7, "Confidence": c}
            for t, s, e, c, _ in turn
        ]
        messages.append({"Text": "high", "Offset": 0, "Duration": 1})
        messages.append(
            {"RecognitionStatus": "Success", "SpeakerId": f"Guest-{turn[0][4]}"}
            | {"NBest": [{"Display": text_of(turn), "Words": listed}]}
        )
    return messages


def deepgram_channel(said):
    listed = [
        {"word": bare(t), "punctuated_word": t, "start": s, "end": e, "confidence": c}
        | {"speaker": who - 1}
        for t, s, e, c, who in said
    ]
    return {"alternatives": [{"transcript": text_of(said), "words": listed}, {"transcript": "no"}]}


def deepgram():
    return {"metadata": {"request_id": JOB}, "results": {"channels": [deepgram_channel(SAID)]}}


def deepgram_live():
    results = [(SAID[:1], False), (TURNS[0], True), (TURNS[1], False), (TURNS[1], True)]
    return [
        {"type": "SpeechStarted", "channel": [0, 1]},
        *(
            {"type": "Results", "is_final": final, "channel": deepgram_channel(said)}
            for said, final in results
        ),
        {"type": "Metadata"},
    ]


def elevenlabs(said=SAID):
    listed = []
    for text, start, end, confidence, who in said:
        word = {"text": text, "start": start, "end": end, "logprob": math.log(confidence)}
        listed += [word | {"type": "word", "speaker_id": f"speaker_{who}"}]
        listed += [{"text": " ", "type": "spacing"}]
    return {"language_code": "eng", "text": text_of(said), "words": listed}


def google_result(said, suffix="Time", speaker=None):
    listed = [
        {"word": t, f"end{suffix}": f"{e}s", "confidence": c}
        | ({f"start{suffix}": f"{s}s"} if s else {})
        | ({speaker: who} if speaker else {})
        for t, s, e, c, who in said
    ]
    return {"alternatives": [{"transcript": text_of(said), "words": listed}, {"transcript": "no"}]}


def google_v1():
    recap = google_result(SAID, speaker="speakerTag")
    del recap["alternatives"][0]["transcript"]
    results = [*map(google_result, TURNS), recap]
    return {"name": "1", "done": True, "metadata": {}, "response": {"results": results}}


def google_v2():
    results = [google_result(turn, "Offset", "speakerLabel") for turn in TURNS]
    return {"results": {"gs://b/other.wav": {"inlineResult": {"transcript": {"results": results}}}}}


def ibm():
    results = []
    for turn in TURNS:
        best = {"transcript": text_of(turn), "timestamps": [word[:3] for word in turn]}
        best["word_confidence"] = [(word[0], word[3]) for word in turn]
        results.append({"final": True, "alternatives": [best]})
    labels = [{"from": s, "to": e, "speaker": who} for _, s, e, _, who in SAID]
    return {"result_index": 0, "results": results, "speaker_labels": labels}


def ibm_job():
    return {"id": JOB, "status": "completed", "results": [ibm()]}


def rev():
    monologues = []
    for turn in TURNS:
        elements = []
        for text, start, end, confidence, _ in turn:
            word = {"value": text[:-1], "ts": start, "end_ts": end, "confidence": confidence}
            elements.append(word | {"type": "text"})
            elements += [{"type": "punct", "value": mark} for mark in (text[-1], " ")]
        monologues.append({"speaker": turn[0][4] - 1, "elements": elements})
    return {"monologues": monologues}


def speechmatics(said=SAID, **more):
    results = []
    for text, start, end, confidence, who in said:
        best = {"content": text[:-1], "confidence": confidence, "speaker": f"S{who}"}
        word = {"type": "word", "start_time": start, "end_time": end, "alternatives": [best]}
        mark = {"type": "punctuation", "alternatives": [{"content": text[-1]}]}
        results += [word | more, mark | more]
    return {"job": {"id": "k7"}, "results": results}


def speechmatics_live():
    results = speechmatics()["results"]
    return [
        {"message": "RecognitionStarted"},
        {"message": "AddPartialTranscript", "results": results[:2]},
        {"message": "AddTranscript", "results": results[:3]},
        {"message": "AddTranscript", "results": results[3:]},
    ]


SERVICES = [
    *(amazon, amberscript, assemblyai, azure_batch, azure_fast, azure_live, deepgram),
    *(deepgram_live, elevenlabs, google_v1, google_v2, ibm, ibm_job, rev),
    *(speechmatics, speechmatics_live),
]


def respelled(document, rename):
    return re.sub(r'"\w+":', lambda key: rename(key[0]), json.dumps(document))


SAVED = {
    "as it is": json.dumps,
    "indented": lambda document: json.dumps(document, indent=2),
    "lines": lambda it: "\n".join(map(json.dumps, it if isinstance(it, list) else [it])),
    "wrapped": lambda it: json.dumps(it if isinstance(it, list) else {"data": {"result": it}}),
    "camelCase": lambda it: respelled(it, lambda k: re.sub(r"_(.)", lambda m: m[1].upper(), k)),
    "snake_case": lambda it: respelled(it, lambda k: re.sub(r"\B(?=[A-Z])", "_", k).lower()),
}


# Azure's SDK hands over its JSON as a string, so no language renames the keys.
SAVED_SERVICES = [
    (service, way)
    for service in SERVICES
    for way in SAVED
    if (service, way) != (azure_live, "snake_case")
]


@pytest.mark.parametrize(("service", "way"), SAVED_SERVICES)
def test_each_service_gives_the_same_words(words, caplog, service, way):
    found = words(SAVED[way](service()))
    assert [word.text for word in found] == [word[0] for word in SAID]
    numbers = [number for word in found for number in (word.start, word.end, word.confidence)]
    assert numbers == pytest.approx([number for word in SAID for number in word[1:4]])
    first, second, third = (word.speaker for word in found)
    assert first == second != third
    assert None not in (first, third)
    assert not caplog.records


def channels():
    items = [{"channel_label": f"ch_{i}", "items": amazon_items(t)} for i, t in enumerate(TURNS)]
    yield {"results": {"items": amazon_items(SAID), "channel_labels": {"channels": items}}}
    listed = [w for i, turn in enumerate(TURNS, 1) for w in assemblyai_words(turn, channel=str(i))]
    yield {"id": JOB, "text": text_of(SAID), "words": listed}
    phrases = [{"channel": i, "text": text_of(turn)} for i, turn in enumerate(TURNS)]
    yield {"combinedPhrases": phrases}
    yield {"results": {"channels": list(map(deepgram_channel, TURNS))}}
    yield {"transcripts": [elevenlabs(turn) | {"channel_index": i} for i, turn in enumerate(TURNS)]}
    yield {"results": [google_result(t) | {"channelTag": i} for i, t in enumerate(TURNS, 1)]}
    parts = [speechmatics(turn, channel=f"channel_{i}") for i, turn in enumerate(TURNS, 1)]
    yield {"results": parts[1]["results"] + parts[0]["results"]}


@pytest.mark.parametrize("document", list(channels()))
def test_each_channel_is_a_transcript(read, document):
    assert [(it.id, it.text, it.segment) for it in read(document).values()] == [
        ("call-A", "Hi, Bo.", Segment("call", "A")),
        ("call-B", "Yes?", Segment("call", "B")),
    ]


@pytest.mark.parametrize(
    "document",
    [
        {"results": {"transcripts": [{"transcript": "a b"}]}},
        {"id": JOB, "audio_url": "u", "audio_duration": 1, "text": "a b", "words": None},
        {"RecognitionStatus": "Success", "DisplayText": "a b"},
        {"results": {"channels": [{"alternatives": [{"transcript": "a b"}]}]}},
        {"language_code": "en", "language_probability": 1, "text": "a b", "words": []},
        {"results": [{"alternatives": [{"transcript": t}]} for t in ("a", " b")] + [{}]},
        {"results": [{"final": True, "alternatives": [{"transcript": "a b "}]}]},
        {"text": "a b", "usage": {"type": "tokens"}},
    ],
)
def test_text_without_a_list_of_words(words, document):
    assert words(document) == [Word("a"), Word("b")]


def live_sessions():
    def assembly(order, text, ended):
        return {"type": "Turn", "turn_order": order, "transcript": text, "end_of_turn": ended}

    def amazon(text, partial):
        result = {"IsPartial": partial, "Alternatives": [{"Transcript": text}]}
        return {"TranscriptEvent": {"Transcript": {"Results": [result]}}}

    def google(*parts, **more):
        return {"results": [{"alternatives": [{"transcript": it}], **more} for it in parts]}

    def rev(kind, text):
        return {"type": kind, "elements": [{"type": "text", "value": it} for it in text.split()]}

    def openai(kind, **more):
        return {"type": f"conversation.item.input_audio_transcription.{kind}", **more}

    yield [assembly(0, "won", True), assembly(0, "One", True), assembly(1, "two three", False)]
    yield [amazon("won", True), amazon("One", False), amazon("two three", True)]
    unstable = {"stability": 0.1}
    yield [
        google("won", **unstable),
        google("One", isFinal=True),
        google("two", "three", **unstable),
    ]
    yield [rev("partial", "won"), rev("final", "One"), rev("partial", "two three")]
    deltas = [openai("delta", delta=it) for it in ("won", "two", " thr", "ee")]
    yield [deltas[0], openai("completed", transcript="One"), *deltas[1:]]
    yield [{"partial": "won"}, {"text": "One"}, {"partial": "two three"}]


@pytest.mark.parametrize("messages", list(live_sessions()))
def test_only_a_last_interim_result_is_kept(texts, caplog, messages):
    assert texts(*messages) == {"call": "One two three"}
    assert "last 2 words are not final" in caplog.text


def test_azures_numerals_take_the_time_of_their_words(words):
    listed = [
        {"word": text, "offsetInTicks": n * 1e7, "durationInTicks": 1e7}
        for n, text in enumerate(["gate", "twenty", "five", "now"])
    ]
    found = words(
        {"recognizedPhrases": [{"nBest": [{"display": "Gate 25 now.", "words": listed}]}]}
    )
    assert found == [Word("Gate", 0, 1), Word("25", 1, 3), Word("now.", 3, 4)]


def test_googles_sdk_objects_with_zeros_and_japanese_readings(words):
    times = {"startTime": {"seconds": "0"}, "endTime": {"seconds": "1", "nanos": 500_000_000}}
    word = {"word": "雨|アメ", "confidence": 0, "speakerTag": 0, "speakerLabel": "", **times}
    best = {"transcript": "雨。", "words": [word]}
    assert words({"results": [{"alternatives": [best]}]}) == [Word("雨。", 0, 1.5)]


def test_googles_batch_of_several_files_names_each(texts):
    files = {
        f"gs://bucket/{name}.wav": {"transcript": {"results": [google_result(turn)]}}
        for name, turn in zip(("My_Call", "b"), TURNS, strict=True)
    }
    assert texts({"results": files}) == {"My_Call": "Hi, Bo.", "b": "Yes?"}


def test_marks_that_open_join_the_next_word(texts):
    items = [("sí", None), (",", "previous"), ("¿", "next"), ("qué", None), ("?", "previous")]
    results = [
        {"type": "punctuation" if side else "word", "attaches_to": side}
        | {"alternatives": [{"content": text}]}
        for text, side in items
    ]
    assert texts({"results": results}) == {"call": "sí, ¿qué?"}
    assert texts({"results": {"items": results}}) == {"call": "sí, ¿qué?"}


@pytest.mark.parametrize(
    "document",
    [
        {"words": [{"text": "(sigh)", "type": "audio_event"}, {"text": "a", "type": "word"}]},
        {"monologues": [{"elements": [{"type": "unknown", "value": "<sigh>"}, {"value": "a"}]}]},
        {"results": [{"final": True, "alternatives": [{"transcript": "%HESITATION a"}]}]},
        {"transcription": [{"offsets": {}, "text": " [BLANK_AUDIO] a"}]},
    ],
)
def test_sounds_are_left_out_with_a_warning(texts, caplog, document):
    assert texts(document) == {"call": "a"}
    assert "are left out (1 in all)" in caplog.text


@pytest.mark.parametrize(
    "document",
    [
        "",
        {},
        {"totalBilledTime": "3s"},
        {"result_index": 0, "results": []},
        {"results": {"transcripts": [{"transcript": ""}], "items": []}},
        {"RecognitionStatus": "InitialSilenceTimeout", "Offset": 5, "Duration": 0},
        {"monologues": []},
        {"job": {"id": "k7"}, "results": []},
        {"text": "", "segments": []},
    ],
)
def test_silence_is_an_empty_transcript_and_a_warning(words, caplog, document):
    assert words(document) == []
    assert "no words" in caplog.text


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"id": JOB, "status": "error", "error": "No audio", "text": None}, "error.*No audio"),
        ({"id": JOB, "status": "queued", "text": None, "words": None}, "not finished"),
        ({"error": {"message": "Bad key", "code": 401}}, "error.*Bad key"),
        ({"err_code": "Bad Request", "err_msg": "Corrupt data"}, "error.*Corrupt data"),
        ({"detail": {"status": "quota", "message": "No credits"}}, "error.*No credits"),
        ({"name": "81", "metadata": {"progressPercent": 40}}, "not finished"),
        ({"TranscriptionJob": {"TranscriptionJobStatus": "IN_PROGRESS"}}, "not finished"),
        ({"TranscriptionJob": {"TranscriptionJobStatus": "COMPLETED"}}, "describes a job"),
        ({"status": "Failed", "properties": {"error": {"message": "No URL"}}}, "error.*No URL"),
        ({"results": {"gs://b/a.wav": {"uri": "gs://b/a.json"}}}, "Cloud Storage"),
        ([{"text": "a"}, {"message": "Error", "reason": "Timed out"}], "entry 2.*Timed out"),
        ([deepgram(), deepgram()], "entry 2: a second result"),
        ([deepgram(), rev()], "entry 2: this is not JSON of Deepgram"),
        ({"colour": "red"}, "'colour', is in no known format.*AssemblyAI.*Vosk.*WhisperX"),
    ],
)
def test_what_is_no_transcript_is_refused(read, document, message):
    with pytest.raises(InputError, match=message):
        read(document)


def places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


@pytest.mark.parametrize("service", SERVICES)
def test_a_value_of_the_wrong_type_never_crashes(service, tmp_path):
    document = json.loads(json.dumps(service()))
    seen, outcomes = set(), set()
    for holder, key in list(places(document)):
        if (key, type(holder[key])) in seen:
            continue
        seen.add((key, type(holder[key])))
        kept = holder[key]
        for holder[key] in (None, "x", 7, True, [], [[1]], {"a": {}}, math.inf):
            try:
                json_format.read(Source(tmp_path / "a.json", json.dumps(document)))
                outcomes.add("read")
            except InputError:
                outcomes.add("refused")
        holder[key] = kept
    assert outcomes == {"read", "refused"}

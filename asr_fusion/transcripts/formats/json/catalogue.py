"""The JSON formats, and how a file's is told from its content."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.formats.json.dialect import Dialect
from asr_fusion.transcripts.formats.json.jobs import refuse_unfinished
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.formats.json.services import (
    amazon,
    amberscript,
    assemblyai,
    azure,
    deepgram,
    elevenlabs,
    google,
    ibm,
    openai,
    rev,
    speechmatics,
)
from asr_fusion.transcripts.formats.json.tools import (
    espnet,
    hugging_face,
    nemo,
    seglst,
    vosk,
    whisper,
    whisper_cpp,
)

# The first that matches is taken, so those with the commonest keys come last.
DIALECTS = (
    nemo.MANIFEST,
    seglst.SEGMENTS,
    espnet.RESULTS,
    amazon.BATCH,
    amazon.LIVE,
    amberscript.EXPORT,
    assemblyai.LIVE,
    assemblyai.PARTS,
    assemblyai.BATCH,
    azure.BATCH,
    azure.FAST,
    azure.LIVE,
    deepgram.BATCH,
    deepgram.LIVE,
    elevenlabs.SCRIBE,
    openai.LIVE,
    speechmatics.RESULTS,
    ibm.RESULTS,
    google.BATCH,
    google.RESULTS,
    vosk.TRANSCRIBER,
    rev.MONOLOGUES,
    rev.LIVE,
    vosk.RESULTS,
    whisper_cpp.OUTPUT,
    whisper.SEGMENTS,
    whisper.TUPLES,
    nemo.LINES,
    hugging_face.PIPELINE,
    whisper.RESULT,
)
LISTS_OF_PARTS = (assemblyai.PARTS, whisper.SEGMENTS)
"""In these, each message is a word or a segment of the same recording."""

# Under these, SDKs, webhooks and hosts of models put a service's answer.
_WRAPPERS = (
    *("response", "json_response", "result", "data", "output", "body", "payload"),
    *("transcription", "transcript", "transcript_event"),
)
_MAX_WRAPPING = 3
# A live service names the kind of each message, and many kinds carry no words.
_EVENT_KEYS = ("type", "message", "message_type", "speech_event_type", "state", "event")


def find_dialect(sample: Sequence[Node]) -> Dialect | None:
    """The format of the first message that has one."""
    for _ in range(_MAX_WRAPPING + 1):
        for message, dialect in product(sample, DIALECTS):
            if dialect.matches(message):
                return dialect
        sample = [inner for message in sample for inner in _wrapped(message)]
    return None


def messages_of(dialect: Dialect, messages: Iterable[Node]) -> Iterator[Node]:
    """The messages for the dialect's reader: unwrapped, and without mere events."""
    for message in messages:
        found = _unwrap(dialect, message, _MAX_WRAPPING)
        if dialect.names_recordings:  # Rows have keys of their own, and `status` may be one.
            yield found or message
            continue
        refuse_unfinished(found or message, is_known=found is not None)
        if found:
            yield found
        elif message.data and not message.has(*_EVENT_KEYS):
            raise message.error(
                f"this is not JSON of {dialect.name}, as the rest of the file is. Remove it"
            )


def unknown_format(sample: Sequence[Node]) -> InputError:
    for message in sample:
        for node in (message, *_wrapped(message)):
            refuse_unfinished(node, is_known=False)
    names = sorted({name for it in DIALECTS for name in it.name.split(" or ")}, key=str.lower)
    keys = ", ".join(repr(key[:30]) for key in list(sample[0].data)[:5])
    return InputError(
        f"{sample[0].source.path}: this JSON, with the keys {keys}, is in no known format. "
        f"The known ones are those of {', '.join(names)}. For another, write lines "
        'such as {"id": "a", "text": "yes"}'
    )


def _wrapped(message: Node) -> list[Node]:
    inner = map(message.child, _WRAPPERS)
    return [node for node in inner if node.data]


def _unwrap(dialect: Dialect, message: Node, depth: int) -> Node | None:
    if dialect.matches(message):
        return message
    found = (_unwrap(dialect, inner, depth - 1) for inner in _wrapped(message) if depth)
    return next(filter(None, found), None)

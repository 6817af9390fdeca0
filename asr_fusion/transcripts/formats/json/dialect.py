"""What a JSON format is to this package, and what its reader gives back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from string import ascii_uppercase

from asr_fusion.base.errors import InputError
from asr_fusion.transcripts.alternatives import Choice
from asr_fusion.transcripts.formats.json.node import Node
from asr_fusion.transcripts.records import Word


@dataclass(frozen=True, slots=True)
class Passage:
    """Words that follow those of earlier passages with the same id and channel."""

    origin: Node
    words: Sequence[Word]
    id: str | None = None
    """None where the file's name is the recording's."""
    channel: str | None = None
    speaker: str | None = None
    """Of the whole transcript. Words name their own."""
    is_interim: bool = False
    """A live service's guess, which its next passage replaces."""
    sounds: Sequence[str] = ()
    """Marks such as `(laughter)`, which were left out of the words."""
    lists: Sequence[Sequence[Choice]] = ()
    """The N-best lists of its parts, if it has any and they are wanted."""


Reader = Callable[[Iterator[Node]], Iterable[Passage]]


@dataclass(frozen=True, slots=True)
class Dialect:
    """`matches` looks at one message and never raises. `read` gets all messages of the file."""

    name: str
    matches: Callable[[Node], bool]
    read: Reader
    names_recordings: bool = False


def one_result(read: Callable[[Node], Iterable[Passage]]) -> Reader:
    """The reader for a format in which a message is a whole recording, and does not name it."""

    def read_only(messages: Iterator[Node]) -> Iterator[Passage]:
        for index, message in enumerate(messages):
            if index:
                raise second_result(message)
            yield from read(message)

    return read_only


def each(read: Callable[[Node], Iterable[Passage]]) -> Reader:
    """The reader for a format whose messages follow each other through a recording."""
    return lambda messages: (passage for message in messages for passage in read(message))


def second_result(message: Node) -> InputError:
    return message.error(
        "a second result begins, and nothing names its recording. "
        "Save each in a file of its own, and give their folder"
    )


def distinct(passages: Iterable[Passage]) -> Iterator[Passage]:
    """The passages, after checking that only those of one message share an id."""
    owners: dict[str | None, Node] = {}
    for passage in passages:
        message = passage.origin
        while message.parent:
            message = message.parent
        if (owner := owners.setdefault(passage.id, message)) is not message:
            if passage.id is None:
                raise second_result(message)
            raise message.error(
                f"the id '{passage.id}' is repeated from {owner.place}. "
                "Give each utterance an id of its own"
            )
        yield passage


def channel_name(label: object, first: int = 0) -> str | None:
    """`A`, `B` and so on, for a label such as `1` or `ch_1` whose count begins at `first`."""
    if not isinstance(label, str | int):
        return None
    number = str(label).rpartition("_")[2]
    if number.isdecimal() and len(number) < 3 and int(number) - first < len(ascii_uppercase):
        return ascii_uppercase[max(int(number) - first, 0)]
    return "_".join(str(label).encode(errors="replace").decode().split()) or None

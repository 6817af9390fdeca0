// The corrected transcript, in formats that asr-fusion reads.

const WORD_SECONDS = 0.3;

function wordAt(transcript, index) {
  return {
    word: transcript.words[index],
    start: transcript.starts?.[index] ?? undefined,
    end: transcript.ends?.[index] ?? undefined,
    probability: transcript.confidences?.[index] ?? undefined,
    speaker: transcript.speakers?.[index] ?? undefined,
  };
}

/** The words of a stretch as it stands. Those that a correction leaves alone keep their times. */
function correctedWords(review, stretch) {
  const { transcript, first, last } = stretch;
  const old = Array.from({ length: last - first }, (_, i) => wordAt(transcript, first + i));
  if (!review.isChecked(stretch)) return old;
  const texts = review.isChanged(stretch)
    ? splitWords(review.textOf(stretch))
    : old.map((w) => w.word);
  const shorter = Math.min(old.length, texts.length);
  let [head, tail] = [0, 0];
  while (head < shorter && old[head].word === texts[head]) head++;
  while (head + tail < shorter && old.at(-1 - tail).word === texts.at(-1 - tail)) tail++;
  const middle = texts.slice(head, texts.length - tail);
  return [
    ...old.slice(0, head),
    ...replacements(stretch, first + head, last - tail, middle),
    ...old.slice(old.length - tail),
  ].map((word) => ({ ...word, probability: 1 }));
}

/** `texts` in place of words `first` to `last`, with their time and speakers. */
function replacements(stretch, first, last, texts) {
  const word = (index) => wordAt(stretch.transcript, index);
  if (first === last) return additions(stretch, first, texts);
  if (texts.length === last - first)
    return texts.map((text, i) => ({ ...word(first + i), word: text }));
  const speakerOf = (i) => word(first + Math.floor((i * (last - first)) / texts.length)).speaker;
  return spread(texts, word(first).start, word(last - 1).end, speakerOf);
}

/** `texts` in the gap before word `position`, close to the word that they were typed with. */
function additions(stretch, position, texts) {
  const [before, after] = [position - 1, position].map((index) =>
    wordAt(stretch.transcript, index),
  );
  const duration = WORD_SECONDS * texts.length;
  if (
    position > stretch.first ||
    (position === stretch.last && position > stretch.paragraph.first)
  ) {
    const end = Math.min(before.end + duration, after.start ?? Infinity);
    return spread(texts, Math.min(before.end, end), end, () => before.speaker);
  }
  const start = Math.max(after.start - duration, before.end ?? 0);
  return spread(texts, Math.min(start, after.start), after.start, () => after.speaker);
}

function spread(texts, start, end, speakerOf) {
  const edge = (i) =>
    end >= start ? +(start + ((end - start) * i) / texts.length).toFixed(3) : undefined;
  return texts.map((text, i) => ({
    word: text,
    start: edge(i),
    end: edge(i + 1),
    speaker: speakerOf(i),
  }));
}

function asProse(review) {
  const { transcripts } = review.content;
  const blocks = transcripts.flatMap(({ id, paragraphs }) => [
    transcripts.length > 1 ? `[${id}]` : "",
    ...paragraphs.map(({ speaker, stretches }) => {
      const text = runningText(review, stretches);
      return text && speaker ? `${speaker}: ${text}` : text;
    }),
  ]);
  return `${blocks.filter(Boolean).join("\n\n")}\n`;
}

function asKaldiText(review) {
  const line = ({ id, stretches }) =>
    `${splitWords(id).join("_")} ${runningText(review, stretches)}`;
  return review.content.transcripts.map((transcript) => `${line(transcript).trimEnd()}\n`).join("");
}

/** Whisper's JSON, with a speaker on each segment and word. */
function asJson(review) {
  const documents = review.content.transcripts.map((transcript) => {
    const text = runningText(review, transcript.stretches);
    const speaker = transcript.speaker ?? undefined;
    // A reader shares out a segment's time among its words only if they are not listed.
    const segments =
      !transcript.starts && transcript.span && !transcript.speakers
        ? [{ start: transcript.span[0], end: transcript.span[1], speaker, text }]
        : transcript.paragraphs.map((paragraph) => segmentOf(review, paragraph));
    return {
      id: transcript.id,
      channel: transcript.channel ?? undefined,
      speaker,
      text,
      segments: segments.filter((segment) => segment.text),
    };
  });
  return `${JSON.stringify(documents.length === 1 ? documents[0] : documents, null, 1)}\n`;
}

function segmentOf(review, { speaker, stretches }) {
  const words = stretches.flatMap((stretch) => correctedWords(review, stretch));
  return {
    start: words.find(({ start }) => start !== undefined)?.start,
    end: words.findLast(({ end }) => end !== undefined)?.end,
    speaker: speaker ?? undefined,
    text: runningText(review, stretches),
    words,
  };
}

const FORMATS = {
  prose: { write: asProse, extension: "txt", type: "text/plain" },
  kaldi: { write: asKaldiText, extension: "txt", type: "text/plain" },
  json: { write: asJson, extension: "json", type: "application/json" },
};

/** Hand the file to the browser, and give its name. */
function download(review, format) {
  const { write, extension, type } = FORMATS[format];
  const href = URL.createObjectURL(new Blob([write(review)], { type }));
  const link = element("a", { href, download: `${review.content.name}.${extension}` });
  link.click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return link.download;
}

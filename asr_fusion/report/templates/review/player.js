// Sound. The page holds each transcript's sound as a row of short clips, which are decoded as they are due.

/** When a stretch was said, on its transcript's clock. Untimed words lie between their neighbours. */
function spanOf({ transcript, first, last }) {
  const { starts, ends, words } = transcript;
  let [start, end] = first < last ? [starts?.[first], ends?.[last - 1]] : [];
  for (let i = first - 1; starts && start == null && i >= 0; i--) start = ends?.[i] ?? starts[i];
  for (let i = last; starts && end == null && i < words.length; i++) end = starts[i];
  if (first === last) [start, end] = [start ?? end, end ?? start];
  return start > end ? [end, start] : [start, end];
}

class Player {
  #context;
  #playing = null; // The gain node that all clips of the present playback pass through.

  constructor(content, onChange) {
    Object.assign(this, { content, onChange });
  }

  get isPlaying() {
    return this.#playing !== null;
  }

  stop() {
    this.#playing?.disconnect();
    this.#playing = null;
    this.onChange();
  }

  /** Play a stretch in its context, or from there on. Fails with a message for the user. */
  async play(stretch, toTheEnd = false) {
    this.stop();
    const { sound } = stretch.transcript;
    if (!sound) throw new Error("This transcript has no recording.");
    const [start, end] = spanOf(stretch);
    const { context_seconds: margin } = this.content;
    const from = Math.max((start ?? 0) - sound.start - margin, 0);
    const last = toTheEnd || end == null ? Infinity : end - sound.start + margin;
    const until = Math.min(last, sound.duration);
    if (from >= until) throw new Error("This stretch lies outside the recording.");
    this.#context ??= new AudioContext();
    const output = (this.#playing = new GainNode(this.#context));
    output.connect(this.#context.destination);
    this.onChange();
    try {
      await this.#context.resume();
      await this.#stream(output, this.content.transcripts.indexOf(stretch.transcript), from, until);
    } finally {
      if (this.#playing === output) this.stop();
    }
  }

  async #stream(output, track, from, until) {
    const { clip_seconds: length } = this.content;
    let [due, latest] = [0, null];
    for (let index = Math.floor(from / length); index * length < until; index++) {
      const buffer = await this.#decode(track, index);
      if (this.#playing !== output) return;
      if (!buffer) continue;
      const offset = Math.max(from - index * length, 0);
      const duration = Math.min(until - index * length, length) - offset;
      const source = new AudioBufferSourceNode(this.#context, { buffer });
      due = Math.max(due, this.#context.currentTime);
      source.connect(output);
      source.start(due, offset, duration);
      due += duration;
      // Stay one clip ahead: no gap is heard, and an hour is never decoded at once.
      const previous = latest;
      latest = new Promise((resolve) => (source.onended = resolve));
      await previous;
    }
    if (!latest)
      throw new Error(
        "The page has no sound here: of long recordings it holds the riskiest parts.",
      );
    await latest;
  }

  async #decode(track, index) {
    const clip = byId(`clip-${track}-${index}`);
    if (!clip) return null;
    const bytes = Uint8Array.from(atob(clip.textContent), (character) => character.charCodeAt(0));
    return this.#context.decodeAudioData(bytes.buffer).catch(() => {
      throw new Error("This browser cannot play Opus. Open the page in Chrome, Edge or Firefox.");
    });
  }
}

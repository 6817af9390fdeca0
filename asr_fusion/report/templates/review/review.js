// The state of a review: which stretches are marked, and what the user decided.
// A stretch is a doubt, or a single word outside any. Together they cover every transcript.

const STORED_FORMAT = 1;

class Review {
  constructor(content) {
    this.content = content;
    this.stretches = [];
    this.paragraphs = [];
    for (const transcript of content.transcripts) this.#cut(transcript);
    this.wordCount = content.transcripts.reduce((sum, { words }) => sum + words.length, 0);
    this.doubts = this.stretches.filter((stretch) => stretch.rivals.length);
    this.ranked = [...this.doubts].sort((a, b) => b.risk - a.risk);
    this.marked = new Set();
    this.decisions = new Map(); // From a stretch's index to its text.
    this.undoable = [];
    this.redoable = [];
  }

  #cut(transcript) {
    const { words, doubts, paragraphs } = transcript;
    let [position, doubtsDone] = [0, 0];
    Object.assign(transcript, { stretches: [], glued: new Set(transcript.glued) });
    paragraphs.forEach((paragraph, number) => {
      Object.assign(paragraph, { transcript, stretches: [] });
      this.paragraphs.push(paragraph);
      const add = ({ first, last, risk = 0, rivals = [] }) => {
        const original = originalText(transcript, first, last);
        const index = this.stretches.length;
        const stretch = { index, transcript, paragraph, first, last, risk, rivals, original };
        for (const owner of [this, transcript, paragraph]) owner.stretches.push(stretch);
        position = last;
      };
      const end = paragraphs[number + 1]?.first ?? Infinity;
      while (position < end) {
        if (doubts[doubtsDone]?.first <= position) add(doubts[doubtsDone++]);
        else if (position < words.length) add({ first: position, last: position + 1 });
        else break;
      }
      // An empty transcript still needs a place to type.
      if (!paragraph.stretches.length) add({ first: position, last: position });
    });
  }

  /** The percentage of the words that `doubts` cover. A gap takes as long to check as a word. */
  shareOf(doubts) {
    const words = doubts.reduce((sum, { first, last }) => sum + Math.max(last - first, 1), 0);
    return (100 * words) / Math.max(this.wordCount, 1);
  }

  /** Mark the riskiest doubts, until they cover `share` percent of the words. */
  mark(share) {
    this.marked = new Set();
    let covered = 0;
    for (const doubt of this.ranked) {
      if (covered >= share - 1e-9) break;
      this.marked.add(doubt);
      covered += this.shareOf([doubt]);
    }
  }

  /** The marked doubts, by "risk" or in "text" order. */
  walk(order) {
    return (order === "risk" ? this.ranked : this.doubts).filter((doubt) => this.marked.has(doubt));
  }

  textOf(stretch) {
    return this.decisions.get(stretch.index) ?? stretch.original;
  }

  isChecked(stretch) {
    return this.decisions.has(stretch.index);
  }

  isChanged(stretch) {
    return this.textOf(stretch) !== stretch.original;
  }

  decide(stretch, text) {
    if (this.decisions.get(stretch.index) === text) return;
    this.undoable.push(this.#swap([stretch.index, text]));
    this.redoable = [];
  }

  /** These two give the stretch that changed, if any did. */
  undo() {
    return this.#replay(this.undoable, this.redoable);
  }

  redo() {
    return this.#replay(this.redoable, this.undoable);
  }

  #replay(from, to) {
    if (!from.length) return undefined;
    const step = from.pop();
    to.push(this.#swap(step));
    return this.stretches[step[0]];
  }

  /** Take a step, and give the one that reverses it. A text of null is no decision. */
  #swap([index, text]) {
    const before = this.decisions.get(index) ?? null;
    if (text === null) this.decisions.delete(index);
    else this.decisions.set(index, text);
    return [index, before];
  }

  get work() {
    return { decisions: [...this.decisions], undoable: this.undoable };
  }

  set work({ decisions = [], undoable = [] }) {
    Object.assign(this, { decisions: new Map(decisions), undoable, redoable: [] });
  }
}

/** One record in the browser's storage, which may be switched off or full. */
class Memory {
  constructor(content, name) {
    this.key = `asr-fusion/review/${content.fingerprint}/${name}`;
  }

  read() {
    try {
      const record = JSON.parse(localStorage.getItem(this.key));
      return record?.format === STORED_FORMAT ? record : {};
    } catch {
      return {};
    }
  }

  /** Whether it worked. */
  write(record) {
    try {
      localStorage.setItem(this.key, JSON.stringify({ ...record, format: STORED_FORMAT }));
      return true;
    } catch {
      return false;
    }
  }
}

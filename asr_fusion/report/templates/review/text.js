// Words, spaces and times as text.

const UNSPACED =
  /[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\uff01-\uff60]/u;

/** Split at white space, but not at a no-break space. */
const splitWords = (text) =>
  text
    .split(/[^\S\u00a0\u2007\u202f]+/)
    .map((word) => word.trim())
    .filter(Boolean);

const grouped = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

function clock(seconds) {
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const padded = (number) => String(number).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(Math.floor(seconds) % 60)}`;
}

function percent(probability) {
  if (probability < 0.005) return "<1%";
  return probability > 0.995 ? ">99%" : `${Math.round(100 * probability)}%`;
}

/** Words `first` to `last` of a transcript, spaced as they were written. */
function originalText({ words, glued }, first, last) {
  return words
    .slice(first, last)
    .map((word, i) => (i && !glued.has(first + i) ? ` ${word}` : word))
    .join("");
}

/** What stands before each of these neighbouring stretches: a space or nothing. */
function spacesBefore(review, stretches) {
  let left;
  return stretches.map((right) => {
    if (!review.textOf(right)) return "";
    const space = left && !touch(review, left, right) ? " " : "";
    left = right;
    return space;
  });
}

function touch(review, left, right) {
  const untouched =
    left.last === right.first && !review.isChanged(left) && !review.isChanged(right);
  if (untouched) return right.transcript.glued.has(right.first);
  const sides = [[...review.textOf(left)].at(-1), [...review.textOf(right)][0]];
  return right.transcript.glued.size > 0 && sides.some((side) => UNSPACED.test(side));
}

function runningText(review, stretches) {
  const spaces = spacesBefore(review, stretches);
  return stretches.map((stretch, i) => spaces[i] + review.textOf(stretch)).join("");
}

/** A new element. Strings among its children become text, never markup. */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const byId = (id) => document.getElementById(id);

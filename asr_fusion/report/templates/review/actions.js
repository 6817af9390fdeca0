// What the user can do.

const content = JSON.parse(byId("content").textContent);
const review = new Review(content);
const workMemory = new Memory(content, "work");
const viewMemory = new Memory(content, "view");
review.work = workMemory.read();

const sheet = new Sheet(review, byId("sheet"));
const panel = new Panel(review);
const player = new Player(content, () => {
  if (byId("play")) byId("play").textContent = player.isPlaying ? "Stop" : "Play";
});
const [typed, share, order, format, autoplay] = [
  "typed",
  "share",
  "order",
  "format",
  "autoplay",
].map(byId);
let cursor;
let atRisk = false; // Whether there are corrections that neither the browser nor a file holds.

function showCursor() {
  panel.showChoice(cursor, review.walk(order.value));
  panel.showProgress();
  const settings = {
    share: +share.value,
    order: order.value,
    format: format.value,
    autoplay: autoplay?.checked,
  };
  viewMemory.write({ cursor: cursor.index, ...settings });
}

function moveTo(stretch, { quietly = false } = {}) {
  if (!stretch) return;
  cursor = stretch;
  player.stop();
  panel.notify("");
  panel.showReadings(cursor);
  showCursor();
  panel.announce(cursor);
  sheet.pointAt(cursor);
  sheet.reveal(byId("choice"));
  if (autoplay?.checked && !quietly) play();
}

/** The marked stretches in the order in which the cursor meets them, going round the end. */
function ahead(step) {
  const walk = review.walk(order.value);
  if (step < 0) walk.reverse();
  const next =
    order.value === "risk"
      ? walk.indexOf(cursor) + 1
      : Math.max(
          walk.findIndex(({ index }) => (index - cursor.index) * step > 0),
          0,
        );
  return [...walk.slice(next), ...walk.slice(0, next)];
}

function moveByWord(step) {
  const isShown = (stretch) =>
    review.textOf(stretch) || stateOf(review, stretch) || stretch.paragraph.stretches.length === 1;
  let index = cursor.index + step;
  while (review.stretches[index] && !isShown(review.stretches[index])) index += step;
  moveTo(review.stretches[index], { quietly: true });
}

function store(stretch) {
  atRisk = !workMemory.write(review.work);
  byId("forgetful").hidden = !atRisk;
  sheet.refresh([stretch.paragraph]);
  showCursor();
}

function decide(text) {
  review.decide(cursor, text);
  store(cursor);
}

/** After a mark comes the next one. Where the user went of their own accord, the cursor stays. */
function decideAndGoOn(text) {
  decide(text);
  if (review.marked.has(cursor)) goOn();
  else panel.announce(cursor);
}

function goOn() {
  const next = ahead(1).find((stretch) => !review.isChecked(stretch));
  if (next) moveTo(next);
  else panel.notify("Every mark is checked. Save the transcript, or mark more.");
}

function revisit(stretch) {
  if (!stretch) return;
  store(stretch);
  moveTo(stretch, { quietly: true });
}

function remark(step = 0) {
  share.valueAsNumber += step;
  review.mark(share.valueAsNumber);
  sheet.restyle(review.doubts);
  if (cursor) showCursor();
}

function startWalk() {
  const riskiest = review.walk("risk").find((stretch) => !review.isChecked(stretch));
  moveTo((order.value === "risk" && riskiest) || cursor, { quietly: true });
}

function play(toTheEnd = false) {
  player.play(cursor, toTheEnd).catch((error) => panel.notify(error.message));
}

const typedText = () => splitWords(typed.value.normalize()).join(" ");
const focusSheet = () => sheet.node.focus({ preventScroll: true });

function keepTyping() {
  if (typed.value !== review.textOf(cursor)) decide(typedText());
}

const ACTIONS = {
  next: () => moveTo(ahead(1)[0]),
  previous: () => moveTo(ahead(-1)[0]),
  right: () => moveByWord(cursor.paragraph.direction === "rtl" ? -1 : 1),
  left: () => moveByWord(cursor.paragraph.direction === "rtl" ? 1 : -1),
  pick: (index) => readingsOf(cursor)[index] && decideAndGoOn(readingsOf(cursor)[index].text),
  keep() {
    decide(review.textOf(cursor));
    goOn();
  },
  remove: () => decideAndGoOn(""),
  edit() {
    typed.focus();
    typed.select();
  },
  undo: () => revisit(review.undo()),
  redo: () => revisit(review.redo()),
  play: () => (player.isPlaying ? player.stop() : play()),
  playOn: () => play(true),
  more: () => remark(1),
  fewer: () => remark(-1),
  reorder() {
    order.value = order.value === "risk" ? "text" : "risk";
    startWalk();
  },
  help() {
    if (byId("help").toggleAttribute("open")) byId("help").scrollIntoView({ block: "nearest" });
  },
  save() {
    keepTyping();
    panel.notify(`Saved as ${download(review, format.value)}.`);
    atRisk = false;
  },
};

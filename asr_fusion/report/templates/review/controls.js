// What the keys and buttons do.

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
const [typed, share, order, format, autoplay] = ["typed", "share", "order", "format", "autoplay"].map(byId);
let cursor;
let atRisk = false; // Whether there are corrections that neither the browser nor a file holds.

function showCursor() {
  panel.showChoice(cursor, review.walk(order.value));
  panel.showProgress();
  const settings = { share: +share.value, order: order.value, format: format.value, autoplay: autoplay?.checked };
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
  const next = order.value === "risk"
    ? walk.indexOf(cursor) + 1
    : Math.max(walk.findIndex(({ index }) => (index - cursor.index) * step > 0), 0);
  return [...walk.slice(next), ...walk.slice(0, next)];
}

function moveByWord(step) {
  const isShown = (stretch) => review.textOf(stretch) || stateOf(review, stretch) || stretch.paragraph.stretches.length === 1;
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

/** After a marked stretch comes the next unchecked one. Elsewhere the cursor stays. */
function decideAndGoOn(text) {
  decide(text);
  if (!review.marked.has(cursor)) return panel.announce(cursor);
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
  keep: () => decideAndGoOn(review.textOf(cursor)),
  remove: () => decideAndGoOn(""),
  edit: () => (typed.focus(), typed.select()),
  undo: () => revisit(review.undo()),
  redo: () => revisit(review.redo()),
  play: () => (player.isPlaying ? player.stop() : play()),
  playOn: () => play(true),
  more: () => remark(1),
  fewer: () => remark(-1),
  reorder: () => ((order.selectedIndex ^= 1), order.onchange()),
  help: () => byId("help").toggleAttribute("open"),
  save() {
    keepTyping();
    panel.notify(`Saved as ${download(review, format.value)}.`);
    atRisk = false;
  },
};

const KEYS = {
  arrowdown: "next", n: "next", arrowup: "previous", p: "previous", arrowright: "right", arrowleft: "left",
  enter: "keep", delete: "remove", backspace: "remove", e: "edit", f2: "edit",
  u: "undo", "ctrl+z": "undo", r: "redo", "ctrl+y": "redo", "ctrl+shift+z": "redo",
  "+": "more", "=": "more", "-": "fewer", o: "reorder", s: "save", "ctrl+s": "save", "?": "help",
  ...(autoplay && { " ": "play", "shift+ ": "playOn", "ctrl+ ": "play" }),
};

/** Such as "ctrl+z". Where a keyboard has no Latin letters, a key goes by its place. */
function keyName({ key, code, ctrlKey, metaKey, shiftKey }) {
  const name = (/^[ -~]+$/.test(key) ? key : code.replace(/^(Key|Digit)/, "")).toLowerCase();
  const control = ctrlKey || metaKey;
  const shift = shiftKey && (control || name === " " || name.length > 1);
  return `${control ? "ctrl+" : ""}${shift ? "shift+" : ""}${name}`;
}

/** Whether the focused control has its own use for a key. */
function isTaken(name, target) {
  if (target === typed) return !["ctrl+s", "ctrl+ "].includes(name);
  if (target.matches("select, [type=range]") && name.startsWith("arrow")) return true;
  return target.matches("button, summary, select, [type=checkbox]") && ["enter", " "].includes(name);
}

function onKey(event) {
  if (event.isComposing || event.altKey) return;
  const name = keyName(event);
  if (name === "escape") {
    typed.value = review.textOf(cursor);
    player.stop();
    return focusSheet();
  }
  const action = /^[1-9]$/.test(name) ? "pick" : KEYS[name];
  if (!action || isTaken(name, event.target)) return;
  event.preventDefault();
  // A key that is held down must not wave stretches through unseen.
  if (event.repeat && ["pick", "keep", "remove", "play", "save"].includes(action)) return;
  if (byId("rivals").contains(event.target)) focusSheet();
  ACTIONS[action](name - 1);
}

function onClick({ target, detail }) {
  const button = target.closest("[data-action]");
  // After the mouse, or a button that is about to be replaced, the keys belong to the transcript.
  if (button && (detail || button.dataset.action === "pick")) focusSheet();
  if (button) return ACTIONS[button.dataset.action](button.dataset.argument);
  const stretch = sheet.stretchAt(target);
  if (stretch && detail > 1) ACTIONS.edit();
  else moveTo(stretch);
}

function listen() {
  addEventListener("keydown", onKey);
  addEventListener("click", onClick);
  typed.onblur = keepTyping;
  byId("typing").onsubmit = (event) => {
    event.preventDefault();
    decideAndGoOn(typedText());
    focusSheet();
  };
  share.oninput = () => remark();
  share.onpointerup = focusSheet;
  order.onchange = () => {
    const riskiest = order.value === "risk" && review.walk("risk").find((stretch) => !review.isChecked(stretch));
    moveTo(riskiest || cursor, { quietly: true });
  };
  format.onchange = showCursor;
  autoplay?.addEventListener("change", showCursor);
  addEventListener("beforeunload", (event) => {
    keepTyping();
    if (atRisk) event.preventDefault();
  });
  // The same page in another tab must not undo the work done here, nor this one the work there.
  addEventListener("storage", ({ key, newValue }) => {
    if (key !== workMemory.key || newValue === null) return;
    review.work = workMemory.read();
    sheet.refresh();
    showCursor();
  });
}

function start() {
  const view = viewMemory.read();
  share.max = Math.max(Math.ceil(review.shareOf(review.doubts)), 1);
  share.value = view.share ?? content.share;
  order.value = view.order ?? "text";
  format.value = view.format ?? (content.transcripts.length > 1 ? "kaldi" : "prose");
  if (autoplay) autoplay.checked = view.autoplay ?? false;
  byId("marking").hidden = !review.doubts.length;
  byId("marking").open = getComputedStyle(byId("choice")).position !== "fixed";
  remark();
  moveTo(review.stretches[view.cursor] ?? review.walk(order.value)[0] ?? review.stretches[0], { quietly: true });
  focusSheet();
  listen();
}

if (review.stretches.length) start();
else byId("work").hidden = byId("choice").inert = true;

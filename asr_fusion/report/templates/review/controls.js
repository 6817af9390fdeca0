// The keys and the mouse, and the start of the page.

let byPointer = false;

// prettier-ignore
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
  return (
    target.matches("button, summary, select, [type=checkbox]") && ["enter", " "].includes(name)
  );
}

function onKey(event) {
  byPointer = false;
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
  // A reading's button is about to be replaced, and would take the focus with it.
  if (target.closest(byPointer ? "button, summary, #sheet" : "#rivals")) focusSheet();
  if (button) return ACTIONS[button.dataset.action](button.dataset.argument);
  if (detail > 1 && sheet.node.contains(target)) ACTIONS.edit();
  else moveTo(sheet.stretchAt(target));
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
  // After the mouse has set something, the keys belong to the transcript again.
  addEventListener("pointerdown", () => (byPointer = true));
  byId("work").onchange = () => byPointer && focusSheet();
  order.onchange = startWalk;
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
  moveTo(review.stretches[view.cursor] ?? review.walk(order.value)[0] ?? review.stretches[0], {
    quietly: true,
  });
  focusSheet();
  listen();
}

if (review.stretches.length) start();
else byId("work").hidden = byId("choice").inert = true;

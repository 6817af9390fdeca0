// The panel beside the transcript: the readings of one stretch, and the progress.

const STATE_NAMES = {
  high: "high risk",
  medium: "medium risk",
  low: "low risk",
  kept: "kept",
  changed: "changed",
};
const NOTHING = "nothing said";
const MOST_NAMES = 5;

/** What can be picked. The first is always what the fused transcript has. */
function readingsOf({ rivals, original }) {
  return [{ ...rivals[0], text: original }, ...rivals.slice(1)];
}

class Panel {
  constructor(review) {
    this.review = review;
  }

  #namesOf({ systems }) {
    return systems?.map((index) => this.review.content.systems[index]) ?? [];
  }

  showReadings(stretch) {
    byId("rivals").replaceChildren(
      ...readingsOf(stretch).map((reading, i) => this.#button(reading, i)),
    );
  }

  #button(reading, index) {
    const { text, probability } = reading;
    const names = this.#namesOf(reading);
    const shown = names.length > MOST_NAMES ? names.slice(0, MOST_NAMES - 1) : names;
    const who = shown.flatMap((name, i) => [i ? ", " : "", element("bdi", {}, name)]);
    if (shown !== names) who.push(` and ${names.length - shown.length} more`);
    if (!names.length) who.push(reading.systems ? "from the audio or your terms" : "not in doubt");
    const button = element(
      "button",
      { title: names.join(", ") },
      index < 9 ? element("kbd", {}, index + 1) : element("span"),
      element(
        "span",
        { className: text ? "reading" : "reading nothing" },
        element("bdi", {}, text || NOTHING),
      ),
      element("span", { className: "soft" }, probability == null ? "" : percent(probability)),
      element("span", { className: "sub" }, ...who),
    );
    Object.assign(button.dataset, { action: "pick", argument: index });
    button.style.setProperty("--probability", `${100 * (probability ?? 0)}%`);
    return button;
  }

  /** The buttons are left in place, as a click on one may be under way. */
  showChoice(stretch, walk) {
    const [text, state] = [this.review.textOf(stretch), stateOf(this.review, stretch)];
    readingsOf(stretch).forEach((reading, i) => {
      byId("rivals").children[i].setAttribute("aria-pressed", reading.text === text);
    });
    const number = walk.indexOf(stretch) + 1;
    const place = number ? `Mark ${grouped(number)} of ${grouped(walk.length)}` : "Not marked";
    const [start] = spanOf(stretch);
    byId("place").textContent = start == null ? place : `${place} · ${clock(start)}`;
    Object.assign(byId("state"), {
      className: `tag ${state}`,
      textContent: STATE_NAMES[state] ?? "",
      hidden: !state,
    });
    byId("typed").value = text;
  }

  showProgress() {
    const { review } = this;
    const marked = [...review.marked];
    const checked = marked.filter((stretch) => review.isChecked(stretch)).length;
    const changed = [...review.decisions.keys()].filter((index) =>
      review.isChanged(review.stretches[index]),
    );
    const [total, share] = [grouped(marked.length), Math.min(review.shareOf(marked), 100)];
    const tally = checked === marked.length ? `All ${total}` : `${grouped(checked)} of ${total}`;
    byId("checked").textContent = marked.length ? `${tally} checked` : "Nothing is in doubt";
    byId("changed").textContent = counted(changed.length, "change");
    Object.assign(byId("progress"), { max: marked.length || 1, value: checked });
    const doubts = counted(review.doubts.length, "doubt");
    byId("marked").textContent =
      `${total} of ${doubts}, ${Math.round(share) || "<1"}% of the words`;
    byId("undo").disabled = !review.undoable.length;
  }

  /** Tell a screen reader what the eye takes in: the words around, and the choices. */
  announce(stretch) {
    const { stretches } = stretch.paragraph;
    const at = stretch.index - stretches[0].index;
    const context = runningText(this.review, stretches.slice(Math.max(at - 4, 0), at + 5));
    const choices = stretch.rivals.length
      ? readingsOf(stretch).map(
          ({ text, probability }, i) => `${i + 1}: ${text || NOTHING}, ${percent(probability)}`,
        )
      : [];
    const parts = [
      this.review.textOf(stretch) || NOTHING,
      byId("place").textContent,
      byId("state").textContent,
    ];
    byId("spoken").textContent = [...parts, `In: ${context}`, ...choices]
      .filter(Boolean)
      .join(". ");
  }

  notify(message) {
    Object.assign(byId("notice"), { textContent: message, hidden: !message });
  }
}

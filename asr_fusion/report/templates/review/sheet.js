// The transcript on the page: a span for each stretch.

const HIGH_RISK = 0.5;
const MEDIUM_RISK = 0.25;
// After a jump, paragraphs take on their true height one frame after another.
const SETTLING_FRAMES = 10;

/** How a stretch looks, which is also its class. */
function stateOf(review, stretch) {
  if (review.isChecked(stretch)) return review.isChanged(stretch) ? "changed" : "kept";
  if (!review.marked.has(stretch)) return "";
  return stretch.risk >= HIGH_RISK ? "high" : stretch.risk >= MEDIUM_RISK ? "medium" : "low";
}

class Sheet {
  #current;
  #settling;
  #stretchOf = new WeakMap();

  constructor(review, node) {
    Object.assign(this, { review, node });
    const { transcripts } = review.content;
    const page = new DocumentFragment();
    for (const { id, paragraphs } of transcripts) {
      const hasHeading = transcripts.length > 1 && paragraphs.length > 1;
      if (hasHeading) page.append(element("h2", { dir: "auto" }, id));
      const label = transcripts.length > 1 && !hasHeading ? id : null;
      paragraphs.forEach((paragraph, i) =>
        page.append(this.#block(paragraph, paragraphs[i - 1], label)),
      );
    }
    node.classList.toggle("unlabelled", !page.querySelector(".margin > *"));
    node.replaceChildren(page);
    this.refresh();
  }

  #block(paragraph, previous, label) {
    const { speaker, start, direction, stretches } = paragraph;
    const margin = element("div", { className: "margin" });
    if (speaker && speaker !== previous?.speaker)
      margin.append(element("bdi", { className: "speaker" }, speaker));
    if (label) margin.append(element("bdi", {}, label));
    if (start !== null) margin.append(element("span", {}, clock(start)));
    const text = element("p", { dir: direction });
    for (const stretch of stretches) {
      stretch.span = document.createElement("span");
      this.#stretchOf.set(stretch.span, stretch);
      text.append("", stretch.span);
    }
    this.#stretchOf.set(text, stretches[0]);
    const block = element("div", { className: "paragraph" }, margin, text);
    block.style.setProperty("--words", stretches.at(-1).last - stretches[0].first);
    return block;
  }

  /** Bring these paragraphs up to date, touching only what differs. */
  refresh(paragraphs = this.review.paragraphs) {
    for (const { stretches } of paragraphs) {
      const spaces = spacesBefore(this.review, stretches);
      stretches.forEach((stretch, i) => {
        const [{ span }, text] = [stretch, this.review.textOf(stretch)];
        if (span.previousSibling.data !== spaces[i]) span.previousSibling.data = spaces[i];
        if (span.textContent !== text) span.textContent = text;
      });
      this.restyle(stretches);
    }
  }

  restyle(stretches) {
    for (const stretch of stretches) {
      const state = stateOf(this.review, stretch);
      if (stretch.span.className === state) continue;
      if (state) stretch.span.className = state;
      else stretch.span.removeAttribute("class");
    }
  }

  /** The stretch that was clicked. An empty paragraph stands for its only one. */
  stretchAt(node) {
    return node.tagName === "P" && node.textContent ? undefined : this.#stretchOf.get(node);
  }

  pointAt({ span }) {
    this.#current?.removeAttribute("aria-current");
    this.#current = span;
    span.setAttribute("aria-current", "true");
  }

  /** Scroll, if the cursor is near an edge or under the panel that a narrow screen has. */
  reveal(cover, frames = SETTLING_FRAMES) {
    const bottom = getComputedStyle(cover).position === "fixed" ? cover.offsetTop : innerHeight;
    const box = this.#current.getBoundingClientRect();
    const isOut = box.top < 0.08 * bottom || box.bottom > 0.88 * bottom;
    if (isOut) scrollBy(0, box.top - 0.35 * bottom);
    cancelAnimationFrame(this.#settling);
    if (frames && (isOut || frames < SETTLING_FRAMES)) {
      this.#settling = requestAnimationFrame(() => this.reveal(cover, frames - 1));
    }
  }
}

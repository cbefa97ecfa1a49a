// What the EEG and the trends both need to draw on a canvas, and to follow a pointer over it.

export const CM = 96 / 2.54; // px. The browser's centimetre is true on few screens.

const palette = getComputedStyle(document.documentElement);
const colours = {};

/** A colour of the page's style sheet, by name. */
export const colour = (name) => (colours[name] ??= palette.getPropertyValue(`--${name}`));

export const eventColour = ({ verdict }) =>
  ({ rejected: "quiet", unsure: "amber" })[verdict] ?? "red";

/** Clears a canvas, and draws on it in CSS pixels. */
export class Pen {
  /** `canvas` gets the size that the element `like` has on the page. */
  constructor(canvas, like = canvas) {
    this.width = like.clientWidth;
    this.height = like.clientHeight;
    const [width, height] = [this.width, this.height].map((px) =>
      Math.round(px * devicePixelRatio),
    );
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    this.context = canvas.getContext("2d");
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.context.clearRect(0, 0, this.width + 1, this.height + 1);
    Object.assign(this.context, { textBaseline: "middle", lineJoin: "bevel" });
  }

  /** At least a pixel wide, so that a second is never lost among days. */
  box(left, right, top, height, fill, alpha = 1) {
    Object.assign(this.context, { fillStyle: colour(fill), globalAlpha: alpha });
    const from = Math.round(left);
    this.context.fillRect(from, top, Math.max(Math.round(right) - from, 1), height);
    this.context.globalAlpha = 1;
  }

  frame(left, right, top, height, stroke, dash = []) {
    Object.assign(this.context, { strokeStyle: colour(stroke), lineWidth: 1.5 });
    this.context.setLineDash(dash);
    this.context.strokeRect(left, top, Math.max(right - left, 2), height);
    this.context.setLineDash([]);
  }

  measure(text, bold = false) {
    this.context.font = `${bold ? "bold " : ""}12px system-ui, sans-serif`;
    return this.context.measureText(text).width;
  }

  /** Text that is wider than `room` is cut short, or left out. */
  text(text, x, y, fill, { align = "left", bold = false, room = Infinity } = {}) {
    let shown = text;
    for (let kept = text.length - 1; this.measure(shown, bold) > room; kept--) {
      if (kept < 3) return;
      shown = `${text.slice(0, kept)}…`;
    }
    Object.assign(this.context, { fillStyle: colour(fill), textAlign: align });
    this.context.fillText(shown, x, y);
  }

  /** Names in a row, each beside its own `x`, on whichever side it fits, so that none collide. */
  labels(labels, y, left, right) {
    const ordered = labels.toSorted((a, b) => a.x - b.x);
    let taken = left;
    ordered.forEach(({ x, text, fill, bold }, index) => {
      const [before, after] = [x - taken - 8, (ordered[index + 1]?.x ?? right) - x - 6];
      const width = this.measure(text, bold);
      const backwards = width > after && before > after;
      if (backwards) this.text(text, x - 3, y, fill, { bold, room: before, align: "right" });
      else this.text(text, x + 3, y, fill, { bold, room: after });
      taken = backwards ? x : x + Math.max(Math.min(width, after), 0);
    });
  }

  clipped(left, right, top, bottom, draw) {
    this.context.save();
    this.context.beginPath();
    this.context.rect(left, top, right - left, bottom - top);
    this.context.clip();
    draw();
    this.context.restore();
  }
}

const SLOP = 5; // px that a finger may move and still have tapped

/** `begin(x, event)` returns the `move`, `end`, `tap` and `cancel` of that one gesture. */
export function onGesture(canvas, begin) {
  const xOf = (event) => event.clientX - canvas.getBoundingClientRect().left;
  canvas.addEventListener("pointerdown", (down) => {
    const gesture = down.button === 0 && down.isPrimary && begin(xOf(down), down);
    if (!gesture) return;
    const over = new AbortController();
    const on = (name, handle) => canvas.addEventListener(name, handle, { signal: over.signal });
    let moved = false;
    canvas.setPointerCapture(down.pointerId);
    on("pointermove", (event) => {
      moved ||= Math.abs(event.clientX - down.clientX) > SLOP;
      if (moved) gesture.move?.(xOf(event));
    });
    on("pointerup", (event) => {
      over.abort();
      (moved ? gesture.end : gesture.tap)?.(xOf(event));
    });
    on("pointercancel", () => {
      over.abort();
      gesture.cancel?.();
    });
  });
}

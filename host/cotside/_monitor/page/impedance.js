// The button that measures the electrodes' impedances, and the last result with its time.

import { $, clock, day, make, post } from "./common.js";

const button = make("button", { id: "measure", title: "Nothing is analysed while it measures" });
const caption = make("p", { className: "hint", role: "status" });
const list = make("ul", { id: "impedances" });
button.addEventListener("click", () => post("impedance"));
const box = make("div", { id: "impedance", hidden: true }, button, caption, list);
$("contact").after(box);

let drawn = "";

/** `impedance` is null for a board that has no converter to measure with. */
export function showImpedance(impedance) {
  if (drawn === (drawn = JSON.stringify(impedance))) return;
  box.hidden = !impedance;
  const { measuring, failure, electrodes = [], time } = impedance ?? {};
  button.disabled = Boolean(measuring);
  button.textContent = measuring ? "Measuring…" : "Measure impedance";
  caption.textContent = time ? `Measured ${day(time)} ${clock(time)}` : "";
  if (failure) caption.textContent = `Not measured: ${failure}.`;
  list.replaceChildren(
    ...electrodes.map(({ name, text, high }) =>
      make("li", { className: high ? "faulty" : "" }, `${name} ${text}${high ? " !" : ""}`),
    ),
  );
}

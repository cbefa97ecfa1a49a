// A form that lies below the state and is not modal, so that an alarm can always be answered.

import { $ } from "./common.js";

new ResizeObserver(() => {
  document.body.style.setProperty("--top", `${$("top").offsetHeight}px`);
}).observe($("top"));

/** Returns what opens it. It closes once `submit(fields)` resolves to true. */
export function panel(id, submit) {
  const dialog = $(id);
  const form = dialog.querySelector("form");
  form.onsubmit = async (event) => {
    event.preventDefault();
    event.submitter.disabled = true;
    if (await submit(Object.fromEntries(new FormData(form)))) dialog.close();
    event.submitter.disabled = false;
  };
  dialog.querySelector(".close").onclick = () => dialog.close();
  dialog.addEventListener("keydown", (event) => event.key === "Escape" && dialog.close());
  return () => {
    for (const other of document.querySelectorAll("dialog")) if (other !== dialog) other.close();
    dialog.show();
  };
}

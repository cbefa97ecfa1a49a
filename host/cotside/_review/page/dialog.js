// Ask something in one of the page's dialogs.

import { $ } from "./common.js";

/** Resolves to the form's fields, or to null if the dialog was dismissed. */
export function asked(id, fields = {}) {
  const dialog = $(id);
  const form = dialog.querySelector("form");
  for (const [name, value] of Object.entries(fields)) form.elements[name].value = value;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () =>
      resolve(dialog.returnValue === "ok" ? Object.fromEntries(new FormData(form)) : null);
  });
}

// Learn this patient: show what would change, flash it when confirmed, and offer the way back.

import { $, get, post } from "./common.js";
import { lessonParts } from "./lesson.js";
import { panel } from "./panel.js";

const FLASH_MS = 60_000;
const LOOK_MS = 1000;

let learning = null;
let timer;

const open = panel("learn", () => post("adopt", { model: learning.model }, FLASH_MS));

async function follow() {
  clearTimeout(timer);
  const latest = await get("lesson").catch(() => ({ learning }));
  if (JSON.stringify(latest.learning) !== JSON.stringify(learning)) show(latest.learning);
  if ($("learn").open) timer = setTimeout(follow, LOOK_MS);
}

function show(latest) {
  learning = latest;
  $("lesson").replaceChildren(...(learning ? lessonParts(learning) : []));
  $("adopt").hidden = $("adopt-hint").hidden = learning?.state !== "ready";
}

// Staff may have reviewed more since the last lesson, so only one that is under way is resumed.
$("open-learn").onclick = async () => {
  await follow();
  if (learning?.state !== "working" && !(await post("learn"))) return;
  show({ state: "working", words: "Starting" });
  open();
  follow();
};

$("revert").onclick = async () => {
  $("revert").disabled = true;
  await post("revert", {}, FLASH_MS);
  $("revert").disabled = false;
};

export function showModel({ learnt }) {
  $("revert").hidden = $("learnt").hidden = !learnt;
}

// The form for the settings.

import { $, post, setText } from "./common.js";
import { panel } from "./panel.js";
import { testSound } from "./sound.js";

const settings = $("settings").querySelector("form").elements;

let state = null;
let record = null;
let thresholdMoved = false; // The slider rounds, so one that was not touched is not sent.

export function tellDialogs(latestState, latestRecord) {
  [state, record] = [latestState, latestRecord];
}

function showTradeOff(threshold) {
  setText("level", String(threshold));
  const row = record.trade_off?.find((one) => Math.abs(one.threshold - threshold) < 1e-6);
  const subject = `model ${record.model} with montage ${record.montage}`;
  if (!row) {
    setText("trade-off", `What this threshold finds and costs was not measured for ${subject}.`);
    setText("caveat", "");
    return;
  }
  const share = row.seizures ? ` (${Math.round((100 * row.found) / row.seizures)}%)` : "";
  const alarms = `${row.false_alarms} false alarm${row.false_alarms === 1 ? "" : "s"}`;
  setText(
    "trade-off",
    `In testing it found ${row.found} of ${row.seizures} seizures${share}, and raised ${alarms} in ${row.hours.toFixed(1)} h without seizures.`,
  );
  setText(
    "caveat",
    `Measured for ${subject}, on short recordings of other patients, of all ages. How often it raises a false alarm in a newborn has not been measured.`,
  );
}

function fillSettings() {
  thresholdMoved = false;
  settings.threshold.value = state.threshold;
  settings.seizure.value = state.limits.seizure;
  settings.burden.value = state.limits.burden;
  showTradeOff(state.threshold);
}

async function applySettings({ threshold, seizure, burden }) {
  const same = Number(seizure) === state.limits.seizure && Number(burden) === state.limits.burden;
  return (
    (same || (await post("limits", { seizure, burden }))) &&
    (!thresholdMoved || post("threshold", { threshold }))
  );
}

const open = panel("settings", applySettings);
$("open-settings").onclick = () => {
  if (!record) return;
  fillSettings();
  open();
};
settings.threshold.oninput = () => {
  thresholdMoved = true;
  showTradeOff(Number(settings.threshold.value));
};
$("dim").onchange = () => document.body.classList.toggle("dim", $("dim").checked);
$("test-sound").onclick = testSound;

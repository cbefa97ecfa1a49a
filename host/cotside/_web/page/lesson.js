// What a learnt model would change on this patient's record.

import { length, make } from "./common.js";

const MUCH = 0.2; // of a record, in alarm

/** The elements for `learning`, as the server describes it. */
export function lessonParts({ state, words, rows, lost, in_alarm, seconds }) {
  if (state === "working") return [make("p", {}, `${words}…`), make("progress")];
  if (state === "failed") return [make("p", { className: "warning" }, `Not learnt: ${words}.`)];
  const line = (tag, ...cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  const lines = rows.filter(({ of }) => of !== 0).map(({ what, before, after, of }) =>
    line("td", what, ...[before, after].map((n) => (of === null ? `${n}` : `${n} of ${of}`))),
  );
  lines.push(line("td", "In alarm outside the confirmed seizures", ...in_alarm.map(length)));
  const share = in_alarm[1] / seconds;
  const excess = `It is in alarm for ${Math.round(100 * share)}% of this record, outside the confirmed seizures. Unless that is seizure, do not use it.`;
  const loss = `It misses ${lost} confirmed seizure${lost === 1 ? "" : "s"} that the model before found.`;
  return [
    ...(share > MUCH && in_alarm[1] > in_alarm[0] ? [make("p", { className: "warning" }, excess)] : []),
    make("table", {}, line("th", "On this patient's record", "Before", "Learnt"), ...lines),
    ...(lost ? [make("p", { className: "warning" }, loss)] : []),
    make(
      "p",
      { className: "hint" },
      "It was taught on what was reviewed, so finding that again proves little. Judge it by its new events.",
    ),
  ];
}

// What a learnt model would change on this patient's record.

import { make } from "./common.js";

/** The elements for `learning`, as the server describes it. */
export function lessonParts({ state, words, rows, lost }) {
  if (state === "working") return [make("p", {}, `${words}…`), make("progress")];
  if (state === "failed") return [make("p", { className: "warning" }, `Not learnt: ${words}.`)];
  const line = (tag, ...cells) => make("tr", {}, ...cells.map((cell) => make(tag, {}, cell)));
  const lines = rows.filter(({ of }) => of !== 0).map(({ what, before, after, of }) =>
    line("td", what, ...[before, after].map((n) => (of === null ? `${n}` : `${n} of ${of}`))),
  );
  const loss = `It misses ${lost} confirmed seizure${lost === 1 ? "" : "s"} that the model before found.`;
  return [
    make("table", {}, line("th", "On this patient's record", "Before", "Learnt"), ...lines),
    ...(lost ? [make("p", { className: "warning" }, loss)] : []),
    make(
      "p",
      { className: "hint" },
      "It was taught on what was reviewed, so finding that again proves little. Judge it by its new events.",
    ),
  ];
}

// Times by the ward's clock, wherever this browser is; or from the start, if the record has no date.

import { state } from "./state.js";

const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "short", timeZone: "UTC" });

function wardTime(time) {
  const shifts = state.record.clock;
  const [, shift] = shifts.findLast(([from]) => from <= time) ?? shifts[0];
  return new Date(1000 * (time + shift));
}

export function clock(time) {
  if (state.record.clock) return wardTime(time).toISOString().slice(11, 19);
  const since = Math.max(time - state.record.start, 0);
  const two = (number) => String(Math.floor(number) % 60).padStart(2, "0");
  return `${Math.floor(since / 3600)}:${two(since / 60)}:${two(since)}`;
}

export const day = (time) => (state.record.clock ? DAY.format(wardTime(time)) : "");

/** With its day, in a record that has more than one. */
export function when(time) {
  const { start, end } = state.record;
  const oneDay = day(start) === day(end) && end - start < 86_400;
  return `${oneDay ? "" : day(time)} ${clock(time)}`.trim();
}

export function length(seconds) {
  const minutes = Math.floor(seconds / 60);
  let words = minutes ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
  if (minutes >= 60) words = `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return words.replaceAll(" ", "\u00a0");
}

/** With hyphens at which a line does not break. */
export const derivations = (names) => names.join(" ").replaceAll("-", "\u2011");

export const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;

export function aboutEdit({ action, start, end, to, text }) {
  const stretch = `${length(end - start)} from ${when(start)}`;
  const event = `the event at ${when(start)}`;
  if (action === "onset" || action === "end")
    return `Moved the ${action} of ${event} to ${clock(to)}`;
  return {
    seizure: `Marked a seizure of ${stretch}`,
    confirmed: `Confirmed ${event}`,
    rejected: `Rejected ${event}`,
    unsure: `Unsure of ${event}`,
    unreviewed: `Took back the verdict on ${event}`,
    read: `Signed off ${stretch}`,
    unread: `Took back the signing of ${stretch}`,
    note: `Noted at ${when(start)}: ${text}`,
  }[action];
}

// The manager's figures, and a wait's parts as bars.

import { byId, element, percentText, secondsText } from "./dom.js";
import { listTable, number } from "./list-table.js";
import { player } from "./player.js";
import { record } from "./record.js";
import { indexOf } from "./replay-map.js";

const { answers } = record;
export const WORDS = Object.fromEntries(answers.causes.map(({ cause, words }) => [cause, words]));

const decimal = (unit, digits = 1) => (value) =>
  Number(value.toFixed(digits)).toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits }) + unit;
const kilometres = (metres) => decimal(" km")(metres / 1000);

/** Returns a list of the seconds of each cause, the longest first. */
export function causeBars(parts) {
  const ranked = Object.entries(parts).filter(([, seconds]) => seconds > 0).sort((a, b) => b[1] - a[1]);
  const total = ranked.reduce((sum, [, seconds]) => sum + seconds, 0);
  return element("dl", { className: "causes" }, ...ranked.flatMap(([cause, seconds]) => [
    element("dt", {}, WORDS[cause]),
    element("dd", {}, element("progress", { max: total, value: seconds, ariaLabel: "Share of the wait" })),
    element("dd", { className: "number" }, seconds < 10 ? decimal(" s")(seconds) : secondsText(seconds)),
  ]));
}

export function startAnswers() {
  const panel = byId("answers");
  const heading = (text) => panel.append(element("h2", {}, text));
  const totals = [
    ["Moves", answers.moves, decimal("", 0)],
    ["Moves per truck-hour", answers.moves_per_truck_hour, decimal("")],
    ["Door use", answers.door_use, percentText],
    ["Mean door turn", answers.mean_turn_s, secondsText],
    ["Mean gate-to-gate dwell", answers.mean_dwell_s, secondsText],
    ["Longest dwell", answers.longest_dwell_s, secondsText],
    ["Road trucks that left", answers.road_visits || null, decimal("", 0)],
    ["Mean time on site", answers.mean_on_site_s, secondsText],
    ["Longest time on site", answers.longest_on_site_s, secondsText],
    ["Driven empty", answers.empty_m, kilometres],
    ["Empty share", answers.empty_share, percentText],
    ["Charged", answers.charged_kwh, decimal(" kWh")],
    ["Peak power", answers.peak_kw, decimal(" kW", 0)],
    ["Energy cost", answers.cost, decimal("", 2)],
  ].filter(([, value]) => value !== null);
  panel.append(element("dl", { className: "totals" }, ...totals.map(([name, value, text]) =>
    element("div", {}, element("dt", {}, name), element("dd", {}, text(value))))));

  if (answers.mean_wait_s) {
    heading("Mean wait, by cause");
    panel.append(causeBars(Object.fromEntries(answers.causes.map((each) => [each.cause, each.wait_s / answers.stops_served]))));
  }

  const column = (name, key, text) => ({ name, value: (row) => row[key], text, style: text && number });
  const show = (kind, id) => player.select({ [kind]: indexOf({ kind, id }), reveal: true });
  heading("Trucks");
  listTable(panel, [
    column("Truck", "truck"), column("Moves", "moves", String), column("Hauling", "loaded_m", kilometres),
    column("Empty", "empty_m", kilometres), column("Charged", "charged_kwh", decimal(" kWh")),
  ], ({ truck }) => show("truck", truck)).fill(answers.trucks);
  heading("Doors");
  listTable(panel, [
    column("Door", "door"), column("Use", "use", percentText), column("Turns", "turns", String),
    column("Mean turn", "mean_turn_s", secondsText),
  ], ({ door }) => show("node", door), "The yard has no doors.").fill(answers.doors);
}

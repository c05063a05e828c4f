// The manager's figures, as the checker works them out.

import { clock, counted, duration, number, percent, sentence } from "../format.js";
import { Component, html } from "../html.js";
import { Bar, Choice, Link } from "../parts/bits.js";
import { Fetched } from "../parts/fetched.js";

const RANGES = { 3600: "Last hour", 28800: "8 hours", 86400: "24 hours" };
const LONGEST_WAITS = 10;
const share = (value) => (value === null ? "–" : percent(value));
const time = (seconds) => (seconds >= 60 && seconds < 600 ? `${Math.floor(seconds / 60)} min ${Math.floor(seconds % 60)} s` : duration(seconds) || "–");
const km = (metres) => `${number(metres / 1000, 1)} km`;

const tiles = (all) => [
  ["Moves per truck-hour", number(all.moves_per_truck_hour, 1), counted(all.moves, "move")],
  ["Mean wait", time(all.mean_wait_s), `${counted(all.stops_served, "stop")} served`],
  ["Door use", share(all.door_use), `mean turn ${time(all.mean_turn_s)}`],
  ["Gate-to-gate dwell", time(all.mean_dwell_s), `longest ${time(all.longest_dwell_s)}`],
  ...(all.road_visits ? [["Road trucks on site", time(all.mean_on_site_s), `${counted(all.road_visits, "visit")}, longest ${time(all.longest_on_site_s)}`]] : []),
  ["Driven empty", share(all.empty_share), `${km(all.empty_m)} of ${km(all.empty_m + all.loaded_m)}`],
  ["Charged", `${number(all.charged_kwh)} kWh`, `peak ${number(all.peak_kw)} kW`],
  ["Energy cost", number(all.cost, 2), all.cost === null ? "the site has no tariff" : "by the site's tariff"],
];

const Breakdown = ({ title, heads, rows }) => rows.length > 0 && html`<table>
  <caption>${title}</caption>
  <thead><tr>${heads.map((head) => html`<th scope="col">${head}</th>`)}</tr></thead>
  <tbody>${rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
</table>`;

function Period({ all }) {
  const causes = all.causes.filter(({ wait_s }) => wait_s > 0).sort((a, b) => b.wait_s - a.wait_s);
  const total = causes.reduce((sum, { wait_s }) => sum + wait_s, 0);
  const mostly = ({ parts }) => all.causes.reduce((a, b) => ((parts[b.cause] ?? 0) > (parts[a.cause] ?? 0) ? b : a)).words;
  const longest = all.stops.filter(({ wait_s }) => wait_s > 0).sort((a, b) => b.wait_s - a.wait_s).slice(0, LONGEST_WAITS);
  const link = (kind, id) => html`<${Link} kind=${kind} id=${id} aside />`;
  const bar = (part) => html`<span class="charge"><${Bar} share=${part} /><span>${percent(part)}</span></span>`;
  return html`
    <h3 class="period">${clock(all.from_iso)} to ${clock(all.until_iso)}</h3>
    <dl class="tiles">${tiles(all).map(([name, value, more]) => html`<div><dt>${name}</dt><dd>${value}</dd><dd><small>${more}</small></dd></div>`)}</dl>
    <div class="breakdowns">
      <${Breakdown} title="What stops waited for" heads=${["Cause", "Share", "Per stop"]}
        rows=${causes.map(({ words, wait_s }) => [sentence(words), bar(wait_s / total), time(wait_s / all.stops_served)])} />
      <${Breakdown} title="The longest waits" heads=${["Mission", "Stop", "Wait", "Mostly"]}
        rows=${longest.map((wait) => [link("mission", wait.mission), wait.stop + 1, time(wait.wait_s), mostly(wait)])} />
      <${Breakdown} title="Trucks" heads=${["Truck", "Moves", "Loaded", "Empty", "Charged"]}
        rows=${all.trucks.map((each) => [link("truck", each.truck), each.moves, km(each.loaded_m), km(each.empty_m), `${number(each.charged_kwh)} kWh`])} />
      <${Breakdown} title="Doors" heads=${["Door", "Use", "Turns", "Mean turn"]}
        rows=${all.doors.map((each) => [link("node", each.door), bar(each.use), each.turns, time(each.mean_turn_s)])} />
    </div>`;
}

/** Drawn only when there are new figures, which the yard's events do not bring. */
class Periods extends Component {
  shouldComponentUpdate = ({ figures }) => figures !== this.props.figures;

  render({ figures }) {
    return html`<div class="scroller" tabindex="0" role="group" aria-label="Figures">
      <${Period} all=${figures} />
      ${figures.earlier.toReversed().map((all) => html`<p class="empty">Before the yard was edited</p><${Period} all=${all} />`)}
    </div>`;
  }
}

export class Figures extends Component {
  state = { range: "28800" };

  render(_, { range }) {
    return html`
      <div class="tools"><${Choice} label="Range" options=${RANGES} value=${range} onPick=${(picked) => this.setState({ range: picked })} /></div>
      <${Fetched} key=${range} path="figures?last_s=${range}" everyS=${60} show=${(figures) => html`<${Periods} figures=${figures} />`} />`;
  }
}

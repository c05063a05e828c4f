// Who changed what, newest first.

import { clock, clockAt, pairsText, words } from "../format.js";
import { Component, html } from "../html.js";
import { Fetched } from "../parts/fetched.js";

const stopsText = (stops) => stops.map(({ to }) => to).join(" → ") || "none";
const trailerText = (trailer) => (typeof trailer === "string" ? trailer : `any ${pairsText(trailer)}`);

const SENTENCES = {
  SubmitMission: ({ mission }) => `Created mission ${mission.id}: ${trailerText(mission.trailer)} to ${stopsText(mission.stops)}`,
  SubmitFormula: ({ id, formula }) => `Added formula ${id}: ${formula}`,
  CancelMission: ({ id }) => `Cancelled ${id}`,
  ChangeMission: ({ id, priority, latest_s, stops }) => `Changed ${id}: ${[
    Number.isFinite(priority) && `priority ${priority}`, Number.isFinite(latest_s) && `due ${clockAt(latest_s)}`, stops && `stops ${stopsText(stops)}`,
  ].filter(Boolean).join(", ")}`,
  ReleaseStay: ({ mission, stop }) => `Released stop ${stop + 1} of ${mission}`,
  EndStay: ({ trailer }) => `Released ${trailer}`,
  AnnounceTrailer: ({ trailer, at, self_driven }) => `${self_driven ? "Checked in" : "Announced"} ${trailer} at ${at}`,
  ExpectTrailer: ({ trailer }) => `Said that ${trailer} is expected`,
  RemoveTrailer: ({ trailer }) => `Removed ${trailer}`,
  CorrectTrailer: ({ trailer, at }) => `Corrected ${trailer} to ${at}`,
  CorrectTrailers: ({ places }) => `Corrected ${places.map((place) => place.join(" to ")).join(", ")}`,
  SetLane: ({ lane, closed }) => `${closed ? "Closed" : "Opened"} the lane ${lane.join(" – ")}`,
  SetDoor: ({ door, held }) => `${held ? "Held door" : "Lifted the hold on"} ${door}`,
  SetService: ({ truck, in_service }) => (in_service ? `Put ${truck} back in service` : `Took ${truck} out of service`),
  SetDuty: ({ truck, on_duty, until_s }) => (on_duty ? `Put ${truck} on duty` : `Took ${truck} off duty${until_s ? ` until ${clockAt(until_s)}` : ""}`),
  ReportJob: ({ truck, job, event, at, reason }) => `Job ${job} of ${truck}: ${words(event)}${at ? ` at ${at}` : ""}${reason ? ` (${reason})` : ""}`,
  SetPause: ({ paused }) => `${paused ? "Paused" : "Resumed"} the fleet`,
  AddRule: ({ id, always }) => `Added rule ${id}: ${always}`,
  WithdrawRule: ({ id }) => `Withdrew rule ${id}`,
  EditYard: ({ changes = [] }) => `Edited the yard: ${changes.join("; ")}`,
};

export class Log extends Component {
  /** The pages that have been gone through, as paths. */
  state = { pages: ["changes?limit=50"] };

  page = ({ items, next }) => {
    const { pages } = this.state;
    return html`
      <div class="scroller" tabindex="0" role="group" aria-label="Changes">
        <table>
          <thead><tr><th scope="col">When</th><th scope="col">Who</th><th scope="col">What</th></tr></thead>
          <tbody>${items.map(({ number, at_iso, by, command, details }) => html`<tr key=${number}>
            <td class="nowrap">${clock(at_iso, { seconds: true })}</td>
            <td class="nowrap">${by ?? html`<span class="muted">unknown</span>`}</td>
            <td class="prose rest">${SENTENCES[command]?.(details) ?? `${command} ${JSON.stringify(details)}`}</td>
          </tr>`)}</tbody>
        </table>
        ${!items.length && html`<p class="empty">Nobody has changed anything yet.</p>`}
      </div>
      ${(next || pages.length > 1) && html`<div class="tools"><span class="pages">
        <button type="button" disabled=${pages.length < 2} onClick=${() => this.setState({ pages: pages.slice(0, -1) })}>Newer</button>
        <button type="button" disabled=${!next} onClick=${() => this.setState({ pages: [...pages, next.replace("/api/v1/", "")] })}>Older</button>
      </span></div>`}`;
  };

  render(_, { pages }) {
    return html`<${Fetched} key=${pages.at(-1)} path=${pages.at(-1)} everyS=${2} show=${this.page} />`;
  }
}

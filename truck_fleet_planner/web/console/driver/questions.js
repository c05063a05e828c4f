// The two things that a driver is asked: why a job cannot be done, and where a trailer is.

import { Component, html } from "../html.js";
import { placesNear, report } from "./orders.js";

const REASONS = ["Trailer is damaged", "Trailer is blocked in", "Trailer is not there", "Still being loaded", "Problem with my truck", "Another reason"];
const PLACES_SHOWN = 12;

export const WhyNot = ({ job, send, back }) => html`<main>
  <h2>Why can you not move ${job.trailer}?</h2>
  <div class="choices">${REASONS.map((reason) => html`
    <button onClick=${() => send(report(job, "declined", "Cannot do it", { reason }))}>${reason}</button>`)}</div>
  <button onClick=${back}>Back</button>
</main>`;

/** A wrong place misleads the whole yard, so it takes a second tap. */
export class Where extends Component {
  state = { text: "", at: "" };

  render({ job, send, back, isOwn }, { text, at }) {
    const isFound = job.awaits === "hitched";
    const places = placesNear(isFound ? job.source : job.target, text).slice(0, PLACES_SHOWN);
    const label = `${isOwn ? "I am" : isFound ? "It is" : "Dropped"} at ${at}`;
    return html`<main>
      <h2>${isOwn ? "Where are you?" : isFound ? `Where is ${job.trailer}?` : `Where did you put ${job.trailer}?`}</h2>
      <input aria-label="Name of the place" placeholder="Or type its name" autocapitalize="off" autocomplete="off"
        onInput=${({ target }) => this.setState({ text: target.value, at: "" })} />
      <div class="choices places">${places.map((id) => html`
        <button aria-pressed=${id === at} onClick=${() => this.setState({ at: id })}>${id}</button>`)}</div>
      ${!places.length && html`<p>No other place has that name.</p>`}
      <button class="big" disabled=${!at} onClick=${() => send(report(job, isFound ? "found" : "dropped", label, { at }))}>
        ${at ? label : "Pick a place"}</button>
      <button onClick=${back}>Back</button>
    </main>`;
  }
}

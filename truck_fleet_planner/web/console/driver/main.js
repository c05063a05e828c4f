// The driver's page: one order, a small map, and one big button.

import { clock, counted, percent, sentence, withClocks } from "../format.js";
import { Component, html, render } from "../html.js";
import { onChange, update } from "../store.js";
import { duty, isOff, orderOf, outlook } from "./orders.js";
import { Where, WhyNot } from "./questions.js";
import { currentWork, dismiss, follow, join, link, session, tap } from "./session.js";
import { SmallMap } from "./small-map.js";

/** A glove that bounces must not confirm the next milestone too. */
const REST_MS = 800;
const WAY_SHOWN = 8;
const ENDINGS = {
  "": ["Scan your QR code", "The yard office or the gate has it."],
  human: ["This phone is signed out", "Another has taken over the truck, or the link was ended. Scan a new QR code."],
  road: ["Your visit is over", "Drive safely. If you are still in the yard, ask at the gate for a new link."],
};

class Work extends Component {
  state = { question: null, about: "", resting: false };

  send = (action) => {
    this.setState({ question: null, resting: true });
    setTimeout(() => this.setState({ resting: false }), REST_MS);
    tap(...action);
  };

  render({ work }, { question, about, resting }) {
    const { title, detail, place, wait, action } = orderOf(work);
    const { job, signed_on } = work.driver ?? {};
    const stage = `${job?.number} ${job?.awaits}`;
    if (question && about === stage) {
      return html`<${question} job=${job} isOwn=${Boolean(work.visit)} send=${this.send} back=${() => this.setState({ question: null })} />`;
    }
    const button = (label, onClick, look) => html`<button key=${label} class=${look} disabled=${resting} onClick=${onClick}>${label}</button>`;
    const ask = (label, next) => button(label, () => this.setState({ question: next, about: stage }));
    const way = work.visit && job?.awaits ? (work.directions ?? job.way).slice(1) : [];
    return html`<main class="work">
      <div class="order" role="status">
        <h1>${title}</h1>
        ${detail && html`<p>${detail}</p>`}
        ${wait && html`<p class="news">Do not go in yet: ${wait}</p>`}
      </div>
      <${SmallMap} yard=${link.map} work=${work} place=${place} />
      <div class="ahead">
        ${way.length > 1 && html`<p>Way: ${(way.length > WAY_SHOWN ? [...way.slice(0, WAY_SHOWN - 2), "…", way.at(-1)] : way).join(" → ")}</p>`}
        ${outlook(work).map((line) => html`<p>${line}</p>`)}
      </div>
      <div class="buttons">
        ${action && button(action[2], () => this.send(action), wait ? "big early" : "big")}
        <div class="row">
          ${!work.visit && job?.awaits === "hitched" && ask("Cannot do it", WhyNot)}
          ${!work.visit && job?.trailer && job.awaits && ask("It is somewhere else", Where)}
          ${work.visit && job?.awaits === "dropped" && ask("I am somewhere else", Where)}
          ${!work.visit && signed_on && !isOff(work) && button("Take a break", () => this.send(duty(false, "Take a break")))}
          ${!work.visit && job && isOff(work) && button("I am back", () => this.send(duty(true, "I am back")))}
        </div>
      </div>
    </main>`;
  }
}

function Page() {
  const { token, truck, taps, message, ended } = session;
  const work = token && link.map && currentWork();
  const [title, detail] = token ? ["Connecting…"] : ENDINGS[ended];
  const kept = taps.length ? `${counted(taps.length, "tap")} kept, to be sent when it is back.` : "What you tap is kept.";
  return html`
    <header><b>${truck || "Yard"}</b>${work && html`
      ${work.soc !== undefined && html`<span>Battery ${percent(work.soc)}</span>`}<time>${clock(work.now_iso)}</time>`}</header>
    ${token && link.lost && html`<p class="news" role="alert">No signal. ${kept}</p>`}
    ${ended === "human" && taps.length > 0 && html`<p class="news">Not sent: ${taps.map(({ label }) => label).join(", ")}. Tell the office.</p>`}
    ${message && html`<button class="refusal" role="alert" onClick=${dismiss}>${sentence(withClocks(message))} ✕</button>`}
    ${work ? html`<${Work} work=${work} />` : html`<main class="order"><div><h1>${title}</h1><p>${detail}</p></div></main>`}`;
}

async function followAddress() {
  const [, code] = location.hash.match(/^#code=(.+)/) ?? [];
  if (code && await join(code)) history.replaceState(null, "", location.pathname);
}

/** Browsers allow this only under TLS or on the server's own machine. */
async function keepCopy() {
  const files = performance.getEntriesByType("resource").map(({ name }) => name).filter((name) => /\.(js|css)$/.test(name));
  await (await caches.open("driver")).addAll([location.pathname, ...new Set(files)]);
  await navigator.serviceWorker.register("worker.js");
}

const stayAwake = () => navigator.wakeLock?.request().catch(() => {});

onChange(() => render(html`<${Page} />`, document.getElementById("page")));
addEventListener("hashchange", followAddress);
addEventListener("resize", () => update());
document.addEventListener("visibilitychange", stayAwake);
follow();
update();
followAddress();
stayAwake();
addEventListener("load", () => isSecureContext && keepCopy().catch(() => {}));

// A list of things that can be filtered and sorted. It draws one page, however long the list is.

import { Component, createRef, html } from "../html.js";
import { select, store } from "../store.js";
import { matcher, summaryOf } from "../things.js";
import { Link } from "./bits.js";

const PAGE = 50;
const byText = new Intl.Collator("en", { numeric: true }).compare;

/** What is missing comes last. */
function compare(a, b) {
  if (a === undefined || b === undefined) return (a === undefined) - (b === undefined);
  return typeof a === "string" ? byText(a, b) : a - b;
}

function moveAlongRows(event) {
  const row = event.target.closest("tr");
  const next = { ArrowDown: row.nextElementSibling, ArrowUp: row.previousElementSibling }[event.key];
  if (!next) return;
  event.preventDefault();
  next.querySelector("button").focus();
}

/**
 * Takes the things' `kind` and perhaps a `noun` for them, the `rows` in their usual order, `columns`
 * of { title, cell, order, look }, a text for when it is `empty`, and its tools as children.
 */
export class Table extends Component {
  state = { filter: "", by: "", way: 1, page: 0 };
  scroller = createRef();

  show(changes) {
    this.setState({ page: 0, ...changes });
    this.scroller.current.scrollTop = 0;
  }

  heading({ title, order, look }) {
    const { by, way } = this.state;
    const sort = () => this.show(by !== title ? { by: title, way: 1 } : way > 0 ? { way: -1 } : { by: "" });
    return html`<th scope="col" class=${look} aria-sort=${by === title ? (way > 0 ? "ascending" : "descending") : undefined}>
      ${order ? html`<button type="button" onClick=${sort}>${title}</button>` : title}</th>`;
  }

  render({ kind, noun = kind, rows, columns: others, empty, children }, { filter, by, way, page: asked }) {
    const name = { title: noun, look: "name", order: ({ id }) => id, cell: ({ id }) => html`<${Link} kind=${kind} id=${id} />` };
    const [columns, matches] = [[name, ...others], matcher(filter)];
    const found = filter ? rows.filter((row) => matches(`${row.id} ${summaryOf(kind, row)}`)) : [...rows];
    const { order } = columns.find(({ title }) => title === by) ?? {};
    if (order) found.sort((a, b) => (order(a) === undefined || order(b) === undefined ? 1 : way) * compare(order(a), order(b)));
    const last = Math.max(0, Math.ceil(found.length / PAGE) - 1);
    const page = Math.min(asked, last);
    const shown = found.slice(page * PAGE, (page + 1) * PAGE);
    const picked = store.selected?.kind === kind && store.selected.id;
    return html`
      <div class="tools">
        <input type="search" placeholder="Filter" aria-label="Filter the ${kind}s" value=${filter}
          onInput=${(event) => this.show({ filter: event.target.value })} />
        ${children}
        ${last > 0 && html`<span class="pages">
          <span class="muted">${page * PAGE + 1}–${page * PAGE + shown.length} of ${found.length}</span>
          <button type="button" aria-label="Previous page" disabled=${!page} onClick=${() => this.show({ page: page - 1 })}>‹</button>
          <button type="button" aria-label="Next page" disabled=${page === last} onClick=${() => this.show({ page: page + 1 })}>›</button>
        </span>`}
      </div>
      <div class="scroller" ref=${this.scroller}>
        <table aria-label="${kind}s">
          <thead><tr>${columns.map((column) => this.heading(column))}</tr></thead>
          <tbody onKeyDown=${moveAlongRows}>${shown.map((row) => html`
            <tr key=${row.id} class=${row.id === picked ? "pick picked" : "pick"} onClick=${() => select({ kind, id: row.id })}>
              ${columns.map(({ cell, look }) => html`<td class=${look}>${cell(row)}</td>`)}
            </tr>`)}</tbody>
        </table>
        ${!found.length && html`<p class="empty">${rows.length ? "Nothing matches the filter." : empty}</p>`}
      </div>`;
  }
}

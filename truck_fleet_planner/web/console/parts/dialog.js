// Asks for a command's values or for a confirmation, sends it, and shows why it is refused.

import { newKey, post } from "../api.js";
import { withClocks } from "../format.js";
import { Component, createRef, html } from "../html.js";
import { isLive, notify, update } from "../store.js";

export class CommandDialog extends Component {
  state = { busy: false, refusal: "", answer: null };
  dialog = createRef();
  /** The same content goes with the same key, so that sending it again is safe. */
  sent = { text: "", key: "" };

  componentDidMount() {
    this.dialog.current.showModal();
  }

  submit = async (event) => {
    event.preventDefault();
    if (this.state.busy) return;
    const { command } = this.props;
    const values = Object.fromEntries([...new FormData(event.target)].map(([name, value]) => [name, value.trim()]));
    this.setState({ busy: true, refusal: "" });
    try {
      const body = command.body(values);
      if (JSON.stringify(body) !== this.sent.text) this.sent = { text: JSON.stringify(body), key: newKey() };
      const answer = await post(command.path ?? "commands", body, { key: this.sent.key });
      if (command.shows) return this.setState({ busy: false, answer });
      if (command.next && this.dialog.current) {
        this.setState({ busy: false });
        notify(`Done: ${command.title}`);
        return update({ asking: command.next(answer) });
      }
      const { note } = answer;
      this.dialog.current?.close();
      notify(`Done: ${command.title}${note ? ` (${withClocks(note)})` : ""}`);
    } catch (error) {
      const inDoubt = "status" in error && !(error.status < 500);
      const refusal = inDoubt
        ? `Not confirmed: ${error.message}. It may have been carried out. Sending it again from here is safe.`
        : `Refused: ${withClocks(command.reword?.(error.message) ?? error.message)}`;
      if (this.dialog.current) this.setState({ busy: false, refusal });
      else notify(`${command.title}. ${refusal}`);
    }
  };

  render({ command: { title, about, fields, label, confirm = label, tone, wide, shows } }, { busy, refusal, answer }) {
    return html`
      <dialog ref=${this.dialog} class=${wide && "wide"} aria-labelledby="dialog-title" onClose=${() => update({ asking: null })}>
        <form key=${`${title} ${Boolean(answer)}`} onSubmit=${this.submit} autocomplete="off">
          <h2 id="dialog-title">${title}</h2>
          <p class="muted">${about}</p>
          ${answer ? shows(answer) : fields?.()}
          <footer>
            ${refusal && html`<p class="refusal" role="alert">${refusal}</p>`}
            ${!isLive() && html`<p class="refusal" role="alert">Not live. What you have entered stays until the connection is back.</p>`}
            <button type="button" onClick=${() => this.dialog.current.close()}>${answer ? "Close" : "Back"}</button>
            <button class=${tone === "danger" ? "primary danger" : "primary"} hidden=${Boolean(answer)} disabled=${!isLive()} aria-busy=${busy}>
              ${busy ? "Sending…" : confirm}
            </button>
          </footer>
        </form>
      </dialog>`;
  }
}

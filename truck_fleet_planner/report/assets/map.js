// The map that the replay page and the console share. It needs look.css, and no inline style.
//
//   const map = new YardMap(container, yard, { describe, onPick });
//   map.show(scene);
//
// `yard` is report/geometry.py's `map_data`; scene.js says what a scene and a thing are.

import { element, fillLegend, freshContext } from "./dom.js";
import { addGestures } from "./gestures.js";
import { Ground } from "./ground.js";
import { Scene, isSame } from "./scene.js";
import * as symbols from "./symbols.js";
import { showTooltip } from "./tooltip.js";
import { View } from "./view.js";

const KEYS = "Arrow keys pan, + and - zoom. N and P go through trucks, doors and trailers. F follows.";
const PAN_BY_KEY = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };
const FOLLOWING_BAY_PX = 16;

export class YardMap {
  /** The thing with the halo, if any. */
  selected;
  following = false;
  #nodes; #ground; #scene; #content = {}; #options; #followButton; #frame; #hover; #pinned = false; #reveal = false;

  /**
   * Fills a container, which the page must give a size. `describe(thing)` returns a thing's lines
   * for the tooltip. `onPick(thing, things)` hears of the user's choice, or of none, and of all
   * that is at that spot.
   */
  constructor(container, yard, { describe = ({ id }) => [[id].flat().join(" – ")], onPick = () => {} } = {}) {
    this.#options = { describe, onPick };
    this.canvas = element("canvas", { id: "map", tabIndex: 0, role: "application", ariaLabel: `Map of the yard. ${KEYS}` });
    const button = (text, ariaLabel, onclick) => element("button", { type: "button", ariaLabel, title: ariaLabel, onclick }, text);
    this.#followButton = button("Follow", "Follow the selection (F)", () => this.follow(!this.following));
    container.classList.add("yard-map");
    container.replaceChildren(this.canvas, element("div", { className: "zoom" },
      this.#followButton,
      button("+", "Zoom in (+)", () => this.zoom(1.5)),
      button("−", "Zoom out (-)", () => this.zoom(1 / 1.5)),
      button("Fit", "Fit the whole yard (0)", () => this.fit()),
    ));
    this.setYard(yard);
    this.#listen();
  }

  /** Changes the layout, and shows all of it. */
  setYard(yard) {
    this.#nodes = new Map(yard.nodes.map((node) => [node.id, node]));
    [this.view, this.#ground] = [new View(yard), new Ground(yard)];
    this.show(this.#content);
  }

  /** Shows a scene from the next frame on. */
  show(scene) {
    [this.#content, this.#scene] = [scene, new Scene(this.view.yard, this.#nodes, scene)];
    this.#refresh();
  }

  /** Gives a thing the halo, or nothing. `reveal` brings it into sight. It does not call `onPick`. */
  select(thing, { reveal = false } = {}) {
    if (!isSame(thing ?? undefined, this.selected)) this.#pinned = false;
    [this.selected, this.#reveal] = [thing ?? undefined, reveal];
    this.following &&= this.#canFollow();
    this.#refresh();
  }

  /** Keeps the selected truck or trailer in the middle, until the user pans. */
  follow(following = true) {
    this.following = following && this.#canFollow();
    const { view } = this;
    if (this.following) view.zoom(Math.max(1, FOLLOWING_BAY_PX / (view.yard.bay.width * view.scale)));
    this.#refresh();
  }

  zoom(factor, x, y) {
    this.view.zoom(factor, x, y);
    this.#refresh();
  }

  fit() {
    this.view.fit();
    this.follow(false);
  }

  /** Draws at once, for a caller that is in an animation frame already. */
  draw() {
    const [{ canvas, view }, scene] = [this, this.#scene];
    this.#frame = cancelAnimationFrame(this.#frame);
    view.resize(canvas.clientWidth, canvas.clientHeight);
    const point = scene.pointOf(this.selected);
    if (point && this.following) view.centre(point);
    else if (point && this.#reveal) view.reveal(point);
    this.#reveal = false;
    const context = freshContext(canvas);
    this.#ground.paint(context, view);
    scene.paint(context, view, this.selected);
    const [hidden, ariaPressed] = [!this.#canFollow(), String(this.following)];
    if (this.#followButton.hidden !== hidden || this.#followButton.ariaPressed !== ariaPressed) {
      Object.assign(this.#followButton, { hidden, ariaPressed });
    }
    this.#explain(point && view.toScreen(point));
  }

  #canFollow = () => ["truck", "trailer"].includes(this.selected?.kind);

  #refresh() {
    this.#frame ??= requestAnimationFrame(() => this.draw());
  }

  /** The tooltip is about what is under the pointer, or else what a tap or a key chose. */
  #explain(selectedAt) {
    const lines = (things) => things.flatMap((thing) => this.#options.describe(thing));
    const { canvas, view } = this;
    if (this.#hover) return showTooltip(canvas, lines(this.#scene.thingsAt(view, this.#hover)), this.#hover);
    if (!this.#pinned) return showTooltip(canvas);
    if (!selectedAt) return showTooltip(canvas, canvas.matches(":focus-visible") ? [KEYS] : [], [0, 0]);
    showTooltip(canvas, view.shows(selectedAt, 0) ? lines(this.#scene.withCompany(this.selected)) : [], selectedAt);
  }

  #pick(things, pinned) {
    this.select(things[0], { reveal: pinned });
    this.#options.onPick(things[0], things);
    [this.#pinned, this.#hover] = [pinned, pinned ? undefined : this.#hover];
  }

  #pan(rightPx, downPx, pinching = false) {
    this.view.pan(rightPx, downPx);
    this.following &&= pinching;
    this.#refresh();
  }

  #step(way) {
    const things = this.#scene.things();
    const index = things.findIndex((thing) => isSame(thing, this.selected));
    const next = things.at((index < 0 ? Math.min(0, way) : index + way) % things.length);
    this.#pick(next ? this.#scene.withCompany(next) : [], true);
  }

  #listen() {
    const { canvas } = this;
    const pin = (pinned) => {
      this.#pinned = pinned;
      this.#refresh();
    };
    addGestures(canvas, {
      pan: (...way) => this.#pan(...way),
      zoom: (...how) => this.zoom(...how),
      tap: (x, y, byMouse) => this.#pick(this.#scene.thingsAt(this.view, [x, y]), !byMouse),
      hover: (point) => {
        this.#hover = point;
        this.#refresh();
      },
    });
    canvas.onfocus = () => pin(this.#pinned || canvas.matches(":focus-visible"));
    canvas.onblur = () => pin(false);
    canvas.onkeydown = (event) => {
      const act = event.key in PAN_BY_KEY ? () => this.#pan(...PAN_BY_KEY[event.key]) : {
        "+": () => this.zoom(1.5),
        "=": () => this.zoom(1.5),
        "-": () => this.zoom(1 / 1.5),
        0: () => this.fit(),
        f: () => this.follow(!this.following),
        n: () => this.#step(1),
        p: () => this.#step(-1),
        escape: () => this.#pick([], false),
      }[event.key.toLowerCase()];
      if (!act || event.altKey || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      act();
    };
    new ResizeObserver(() => this.#refresh()).observe(canvas);
  }
}

/** Fills a list with what the map's symbols mean, for some kinds of truck, and then any more [name, paint] pairs. */
export function fillMapLegend(list, more = [], kinds = []) {
  const names = { robot: kinds.includes("human") ? "Robot" : "Truck", human: "Human-driven", road: "Road truck" };
  const trucks = Object.keys(names).filter((kind) => kind === "robot" || kinds.includes(kind));
  const trailer = (state) => (context) => symbols.trailer(context, state, 18, 8);
  const bays = { Door: "dock", Slot: "parking", In: "arrival", Out: "departure", Charger: "charger" };
  fillLegend(list, [
    ...trucks.map((kind) => [names[kind], (context) => symbols.truck(context, 6, false, kind)]),
    ["Idle trailer", trailer("idle")],
    ["Waiting", trailer("waiting")],
    ["Late", trailer("late")],
    ["In its stay", trailer("staying")],
    ...Object.entries(bays).map(([name, kind]) => [name, (context) => symbols.bay(context, kind, 15, 12)]),
    ["Closed or held", (context) => symbols.noEntry(context, 6)],
    ["Broken down", (context) => symbols.broken(context, 6)],
    ...more,
  ]);
}

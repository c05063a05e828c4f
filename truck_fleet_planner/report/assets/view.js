// Which part of the yard the map shows: pan and zoom, by pointer and keyboard.

import { byId, clamp } from "replay/dom.js";
import { player } from "replay/player.js";
import { record } from "replay/record.js";

const canvas = byId("map");
const MARGIN_PX = 40;
const PAN_BY_KEY = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export const view = {
  x: 0, y: 0, scale: 1, fitScale: 1, width: 0, height: 0,

  toScreen({ x, y }) {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  },

  shows([x, y], margin) {
    return x > -margin && y > -margin && x < this.width + margin && y < this.height + margin;
  },

  fit() {
    const [left, bottom, right, top] = record.bounds;
    this.scale = this.fitScale = Math.min(
      Math.max(1, this.width - 2 * MARGIN_PX) / (right - left),
      Math.max(1, this.height - 1.4 * MARGIN_PX) / (top - bottom),
    );
    [this.x, this.y] = [(left + right) / 2, (bottom + top) / 2];
    player.refresh();
  },

  pan(rightPx, downPx) {
    this.x -= rightPx / this.scale;
    this.y += downPx / this.scale;
    player.refresh();
  },

  /** Zooms while the given point of the screen stays where it is. */
  zoom(factor, x = this.width / 2, y = this.height / 2) {
    const closest = Math.max(this.fitScale, 60 / record.bay.width);
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.scale = clamp(this.scale * factor, this.fitScale / 2, closest);
    this.pan(x - this.width / 2, y - this.height / 2);
  },

  /** Centres a point of the yard if it is out of sight. */
  reveal(point) {
    if (!this.shows(this.toScreen(point), -MARGIN_PX)) [this.x, this.y] = [point.x, point.y];
  },
};

/** Wires up the map's controls. A press without a drag calls `onClick(x, y)`. */
export function steerView(onClick) {
  let press = null;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    press = { x: event.clientX, y: event.clientY, moved: 0 };
  };
  canvas.onpointermove = ({ clientX: x, clientY: y }) => {
    if (!press) return;
    view.pan(x - press.x, y - press.y);
    press = { x, y, moved: press.moved + Math.hypot(x - press.x, y - press.y) };
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    if (press?.moved < 4) onClick(event.offsetX, event.offsetY);
    press = null;
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    view.zoom(Math.exp(-clamp(event.deltaY, -150, 150) / 400), event.offsetX, event.offsetY);
  };
  canvas.onkeydown = (event) => {
    if (!(event.key in PAN_BY_KEY) || event.altKey) return;
    event.preventDefault();
    view.pan(...PAN_BY_KEY[event.key].map((way) => 60 * way));
  };
  byId("zoom-in").onclick = () => view.zoom(1.5);
  byId("zoom-out").onclick = () => view.zoom(1 / 1.5);
  byId("zoom-fit").onclick = () => view.fit();

  const resize = () => {
    [view.width, view.height] = [canvas.clientWidth, canvas.clientHeight];
    if (view.scale === view.fitScale) view.fit();
    player.refresh();
  };
  new ResizeObserver(resize).observe(canvas);
  resize();
}

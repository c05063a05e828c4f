// The shared map with only the driver's own truck, the way ahead, and a halo on where to go.

import { YardMap } from "/assets/map.js";
import { Component, createRef, html } from "../html.js";

const MARGIN_BAYS = 4;

export class SmallMap extends Component {
  stage = createRef();

  componentDidMount() {
    this.map = new YardMap(this.stage.current, (this.yard = this.props.yard));
    Object.assign(this.map.canvas, { tabIndex: -1, role: "img", ariaLabel: "Map of your way" });
    this.componentDidUpdate();
  }

  componentDidUpdate() {
    const { map, props: { yard, place, work: { id, kind, pose: [x, y, heading] = [], driver, directions = [] } } } = this;
    if (this.yard !== yard) map.setYard((this.yard = yard));
    const way = (driver?.job?.awaits && driver.job.way) || [];
    const nodes = way.slice(1, way.includes(place) ? way.indexOf(place) + 1 : undefined);
    const trucks = x === undefined ? [] : [{ id, kind, x, y, heading }];
    map.show({ trucks, routes: [{ truck: id, nodes, bold: true }] });
    map.select(place && { kind: "node", id: place });
    map.draw();
    this.frame([...trucks, ...yard.nodes.filter((node) => node.id === place || nodes.includes(node.id) || directions.includes(node.id))]);
  }

  frame(points) {
    const { view } = this.map;
    if (!points.length) return this.map.fit();
    const [[left, right], [bottom, top]] = ["x", "y"].map((axis) => [Math.min, Math.max].map((end) => end(...points.map((point) => point[axis]))));
    const margin = MARGIN_BAYS * view.yard.bay.length;
    view.centre({ x: (left + right) / 2, y: (bottom + top) / 2 });
    this.map.zoom(Math.min(view.width / (right - left + margin), view.height / (top - bottom + margin)) / view.scale);
  }

  render() {
    return html`<div class="yard-map" ref=${this.stage}></div>`;
  }
}

// Draws a Model on a canvas. The dashboard and the report's replay both use it.

// A hop takes a millisecond, so it is drawn slowly enough to be seen. In real seconds:
const FLIGHT_S = 0.22, FADE_S = 0.35, ROUTE_FADE_S = 0.8, SEARCH_FADE_S = 1.2;
const MOST_ZOOM = 50;
const LOW_CHARGE = 0.75; // above it, only a busy node shows its battery

class FieldView {
  constructor(canvas, scene) {
    this.canvas = canvas;
    this.scene = scene;
    this.pace = 1; // scenario seconds in a real one
    this.selected = null;
    this.sketch = null; // an obstacle that is being drawn
    this.showsEnergy = false;
    this.showsTruth = false; // where the nodes really are
    this.backdrop = { canvas: document.createElement("canvas"), key: "" };
    this.resetZoom();
  }

  resetZoom() {
    const [west, south, east, north] = this.scene.bounds;
    this.centre = [(west + east) / 2, (south + north) / 2];
    this.zoom = 1;
  }

  /** Keeps the point under the pointer where it is. */
  zoomAt(x, y, factor) {
    const zoom = Math.min(MOST_ZOOM, this.zoom * factor), at = this.toWorld(x, y);
    this.centre = this.centre.map((middle, axis) => at[axis] + ((middle - at[axis]) * this.zoom) / zoom);
    this.zoom = zoom;
    if (zoom <= 1) this.resetZoom();
  }

  toScreen([x, y]) {
    return [
      this.width / 2 + (x - this.centre[0]) * this.scale,
      this.height / 2 - (y - this.centre[1]) * this.scale,
    ];
  }

  toWorld(x, y) {
    return [
      this.centre[0] + (x - this.width / 2) / this.scale,
      this.centre[1] - (y - this.height / 2) / this.scale,
    ];
  }

  stationAt(model, x, y) {
    const [wx, wy] = this.toWorld(x, y);
    let found = null, nearest = (1.2 * rem()) / this.scale;
    for (let id = SINK; id < this.scene.nodes.length; id++) {
      const [nx, ny] = model.position(id), distance = Math.hypot(nx - wx, ny - wy);
      if (distance < nearest) [found, nearest] = [id, distance];
    }
    return found;
  }

  /** Clears the canvas, and fits the field to it. */
  begin() {
    Object.assign(this, surface(this.canvas));
    const { scene } = this, [west, south, east, north] = scene.bounds, size = rem();
    const fit = Math.min((this.width - 2 * size) / (east - west), (this.height - 3 * size) / (north - south));
    this.scale = Math.max(1e-12, fit) * this.zoom;
    const spacing = this.scale * Math.sqrt(((east - west) * (north - south)) / scene.nodes.length);
    this.unit = Math.max(1.2, Math.min(0.22 * size, spacing / 9));
    this.bold = Math.max(this.unit, 0.17 * size); // for what must stand out in a crowd
  }

  drawGround() {
    const { pen, scene } = this, size = rem();
    paint(pen, { fill: COLOUR.ground, stroke: COLOUR.faint }, () => this.traceBox(scene.field));
    const length_m = roundUp((4 * size) / this.scale), [left, bottom] = this.toScreen(scene.bounds);
    const x = Math.max(size, left), y = Math.min(this.height - 0.7 * size, bottom + 0.8 * size);
    paint(pen, { stroke: COLOUR.soft, width: 2 }, () => segment(pen, x, y, x + length_m * this.scale, y));
    label(pen, metres(length_m), x + length_m * this.scale + 6, y, { halo: true });
  }

  draw(model) {
    this.begin();
    this.drawBackdrop(model);
    const busy = model.busy();
    for (const obstacle of model.obstacles) this.drawObstacle(obstacle);
    if (this.sketch) this.drawObstacle(this.sketch);
    this.drawSearches(model);
    if (this.showsEnergy) this.drawEnergy(model.spent);
    const low = [...this.scene.nodes.keys()].filter((id) => !busy.has(id) && model.charge(id) < LOW_CHARGE);
    this.drawBatteries(model, low, this.unit, 1.8, COLOUR.faint);
    for (const path of model.paths.values()) this.drawPath(path.filter((point) => point.t <= model.t));
    for (const trail of model.estimates.values()) this.drawEstimates(trail, model.t);
    this.drawFlights(model);
    this.drawSink(model.down.has(SINK));
    this.drawBusyNodes(model, busy);
    if (this.showsTruth) this.drawTruePositions(model);
    for (const path of model.paths.values()) this.drawTarget(path, model.t);
    this.drawPointers(model);
  }

  traceBox([west, south, east, north]) {
    this.pen.rect(...this.toScreen([west, north]), (east - west) * this.scale, (north - south) * this.scale);
  }

  drawSink(isDown) {
    const [x, y] = this.toScreen(this.scene.sink);
    MARK.sink(this.pen, x, y, this.bold, isDown);
    label(this.pen, "sink", x, y + 5.4 * this.bold, { colour: COLOUR.teal, align: "center", halo: true });
  }

  drawObstacle({ x_m, y_m, one_way, circle_m }) {
    const { pen } = this, [west, south, east, north] = this.scene.bounds;
    if (circle_m) {
      paint(pen, AREA.jam, () => circle(pen, ...this.toScreen(circle_m), circle_m[2] * this.scale));
      return;
    }
    const upright = x_m !== undefined;
    const from = this.toScreen(upright ? [x_m, north] : [west, y_m]);
    paint(pen, AREA.partition, () => segment(pen, ...from, ...this.toScreen(upright ? [x_m, south] : [east, y_m])));
    const words = one_way ? `no frame goes ${upright ? "east" : "north"}` : "no frame crosses";
    label(pen, words, from[0] + 8, from[1] + 14, { colour: COLOUR.ink, halo: true });
  }

  drawSearches(model) {
    for (const { t, shape } of model.searches) {
      const age_s = (model.t - t) / this.pace;
      if (age_s > SEARCH_FADE_S) continue;
      const grown = Math.min(1, 0.5 + age_s / FLIGHT_S / 2);
      paint(this.pen, { ...AREA.search, alpha: 1 - age_s / SEARCH_FADE_S }, () => {
        // A first level asks the nearest nodes, and has no radius of its own.
        const radius = grown * Math.max(shape[2], this.scene.sensing_range_m / 4) * this.scale;
        if (shape.length === 3) circle(this.pen, ...this.toScreen(shape), radius);
        else this.traceBox(shape);
      });
    }
  }

  /** A disc's area is in step with the energy that its node has spent. Returns the most. */
  drawEnergy(spent_j) {
    const most_j = spent_j.reduce((most, one) => Math.max(most, one), 0);
    this.scene.nodes.forEach((at, id) => {
      const radius = 6 * this.unit * Math.sqrt(spent_j[id] / most_j);
      if (radius > this.unit) {
        paint(this.pen, { fill: COLOUR.orange, alpha: 0.55 }, () => circle(this.pen, ...this.toScreen(at), radius));
      }
    });
    return most_j;
  }

  drawTruePositions(model) {
    const pairs = this.scene.offsets_m.map(([east_m, north_m], id) => {
      const [x, y] = model.position(id);
      return [this.toScreen([x, y]), this.toScreen([x + east_m, y + north_m])];
    });
    MARK.truePositions(this.pen, pairs, this.unit);
  }

  drawNodes(role, places, unit) {
    const { style, trace } = ROLES[role];
    paint(this.pen, style(unit), () => {
      for (const at of places) trace(this.pen, ...this.toScreen(at), unit);
    });
  }

  /** Thousands of quiet nodes are most of the drawing and seldom change, so a copy is kept. */
  drawBackdrop(model) {
    const { canvas, pen, backdrop } = this;
    if (!canvas.width || !canvas.height) return;
    const key = [canvas.width, canvas.height, this.scale, this.centre, model.revision].join();
    if (key === backdrop.key) {
      pen.drawImage(backdrop.canvas, 0, 0, this.width, this.height);
      return;
    }
    this.drawGround();
    const ids = { asleep: [], listening: [] }, nobody = new Map();
    for (const id of this.scene.nodes.keys()) if (!model.down.has(id) && !model.legs.has(id)) ids[model.role(id, nobody)].push(id);
    for (const role in ids) this.drawNodes(role, ids[role].map((id) => model.position(id)), this.unit);
    [backdrop.canvas.width, backdrop.canvas.height, backdrop.key] = [canvas.width, canvas.height, key];
    backdrop.canvas.getContext("2d").drawImage(canvas, 0, 0);
  }

  drawBusyNodes(model, busy) {
    for (const role in ROLES) {
      const ids = [...busy.keys()].filter((id) => busy.get(id) === role);
      this.drawNodes(role, ids.map((id) => model.position(id)), ids.length > 50 ? this.unit : this.bold);
      if (role === "dead" || role === "paused") continue;
      this.drawBatteries(model, ids, this.bold, 3.6);
      for (const id of ids) {
        const [x, y] = this.toScreen(model.position(id));
        label(this.pen, String(id), x + 4 * this.bold, y - 2.5 * this.bold, { colour: COLOUR.ink, halo: true });
      }
    }
  }

  drawBatteries(model, ids, unit, below, colour) {
    const gauges = ids.map((id) => {
      const [x, y] = this.toScreen(model.position(id));
      return [x, y + below * unit, model.charge(id)];
    });
    MARK.batteries(this.pen, gauges, unit, colour);
  }

  drawPath(points) {
    paint(this.pen, { stroke: COLOUR.ink, width: 1.5, alpha: 0.6 }, () => {
      for (const { x, y } of points) this.pen.lineTo(...this.toScreen([x, y]));
    });
  }

  drawEstimates(trail, now_s) {
    for (const { x, y } of trail) MARK.estimate(this.pen, ...this.toScreen([x, y]), this.bold);
    const { x, y, of_s, radius_m } = trail.at(-1);
    if (now_s - of_s < this.scene.max_age_s) MARK.uncertainty(this.pen, ...this.toScreen([x, y]), radius_m * this.scale);
  }

  drawFlights(model) {
    for (const { t, type, src, dst, cause } of model.flights) {
      const age_s = (model.t - t) / this.pace, fade_s = type === "Report" ? ROUTE_FADE_S : FADE_S;
      if (age_s < 0 || age_s > FLIGHT_S + fade_s) continue;
      const ends = [src, dst].map((id) => this.toScreen(model.position(id))), style = frameStyle(type);
      const alpha = Math.min(1, 1 - (age_s - FLIGHT_S) / fade_s) * (style.types.length ? 1 : 0.6);
      MARK.flight(this.pen, style, ...ends, Math.min(1, age_s / FLIGHT_S), cause, alpha);
    }
  }

  drawTarget(path, now_s) {
    const last = path.at(-1), before = path.at(-2) ?? last, step_s = last.t - before.t;
    if (now_s - last.t > 3 * Math.max(step_s, 0.1 * this.pace)) return; // it has left
    const onward = step_s ? Math.min(2, (now_s - last.t) / step_s) : 0;
    const at = [last.x + onward * (last.x - before.x), last.y + onward * (last.y - before.y)];
    MARK.target(this.pen, ...this.toScreen(at), this.bold);
  }

  drawPointers(model) {
    const { pen } = this;
    if (model.goal && model.t - model.goal.t < 5 * this.pace) {
      const [x, y] = this.toScreen([model.goal.x, model.goal.y]);
      paint(pen, { stroke: COLOUR.ink, width: 1.5, dash: [3, 4] }, () => circle(pen, x, y, 3 * this.bold));
      label(pen, "steered here", x, y + 6 * this.bold, { align: "center", halo: true });
    }
    if (this.selected !== null) {
      const at = this.toScreen(model.position(this.selected));
      paint(pen, { stroke: COLOUR.ink, width: 2 }, () => circle(pen, ...at, 5.5 * this.bold));
      const reach = this.scene.radio_range_m * this.scale;
      paint(pen, { stroke: COLOUR.soft, dash: [2, 6] }, () => circle(pen, ...at, reach));
      label(pen, "radio range", at[0], at[1] - reach, { align: "center", halo: true });
    }
  }
}

/** The newest estimate beside the truth of its moment. On the field they are a pixel apart. */
function drawCloseUp(canvas, estimate) {
  const { pen, width, height } = surface(canvas), size = rem();
  if (!estimate?.truth) {
    label(pen, "No estimate yet", width / 2, height / 2, { align: "center" });
    return;
  }
  const { x, y, truth, radius_m, error_m } = estimate, middle = height / 2, u = 0.17 * size;
  const scale = (middle - 0.6 * size) / Math.max(radius_m, error_m, 1e-6);
  MARK.uncertainty(pen, middle, middle, radius_m * scale);
  MARK.target(pen, middle + (truth[0] - x) * scale, middle - (truth[1] - y) * scale, 0.8 * u);
  MARK.estimate(pen, middle, middle, 1.3 * u);
  label(pen, `${metres(error_m)} off`, height, middle - 0.6 * size, { colour: COLOUR.ink });
  label(pen, `circle: ${metres(radius_m)}`, height, middle + 0.6 * size);
}

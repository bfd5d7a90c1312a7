// The layer of a register: each request as a bar on its node's line, with faults shaded.

const LATEST_S = 5; // under the field
const MOST_KEPT = 20000;
const OPS = new Map([["read", COLOUR.blue], ["write", COLOUR.teal], ["cas", COLOUR.purple]]); // from the top of a line
const SHADES = new Map([["air", `${COLOUR.orange}40`], ["down", `${COLOUR.grey}66`]]);

Object.assign(Model.prototype, {
  on_asked(t, id, node, op) {
    this.requests.set(id, { t, node, op, end: Infinity });
  },
  on_replied(t, id, ok) {
    if (this.requests.has(id)) Object.assign(this.requests.get(id), { end: t, ok });
  },
  on_shade(t, number, node, look) {
    const open = this.shades.findLast((one) => one.number === number);
    if (open) open.end = Math.min(open.end, t);
    if (look) this.shades.push({ t, number, node, look, end: Infinity });
  },
});

/** A request that has no answer by `now_s` is a cross, as a bar to the end would hide the others. */
function drawRequest(pen, { end, ok }, colour, left, right, y, thick) {
  const arm = clamp(thick / 2, 1.5, 3), width = Math.max(1.5, right - left);
  if (end < Infinity) return paint(pen, ok ? { fill: colour } : { fill: "#fff", stroke: colour }, () => pen.rect(left, y - thick / 2, width, thick));
  paint(pen, { stroke: COLOUR.vermilion, width: 1.3 }, () => {
    for (const way of [arm, -arm]) segment(pen, left - arm, y - way, left + arm, y + way);
  });
}

function drawKeys(pen, x, y, size) {
  const bar = (request, colour) => () => drawRequest(pen, request, colour, x + (colour ? 3 : 0.6 * size), x + size, y, 0.45 * size);
  const shade = (look) => () => paint(pen, { fill: SHADES.get(look) }, () => pen.rect(x, y - size / 2, size, size));
  const keys = [
    ...[...OPS].map(([op, colour]) => [op, bar({ end: 0, ok: true }, colour)]),
    ["refused", bar({ end: 0 }, COLOUR.soft)], ["no answer", bar({ end: Infinity })], ["down", shade("down")], ["radio fault", shade("air")],
  ];
  for (const [words, draw] of keys) {
    draw();
    label(pen, words, x + 1.2 * size, y);
    x += 1.8 * size + pen.measureText(words).width;
  }
}

function drawLines(canvas, { requests, shades, scene, t: now_s }, from_s, until_s) {
  const { pen, width, height } = surface(canvas), size = rem(), count = scene.nodes.length;
  const left = pen.measureText(nameOf(count)).width + 0.8 * size, right = width - 0.5 * size;
  const top = 1.5 * size, bottom = height - 1.2 * size, line = (bottom - top) / count;
  const toX = (t_s) => left + ((clamp(t_s, from_s, now_s) - from_s) / (until_s - from_s)) * (right - left);
  if (right <= left) return;
  drawKeys(pen, 0.4 * size, 0.75 * size, size);
  for (let node = 0; node < count; node += roundUp(Math.max(1, size / line))) {
    label(pen, nameOf(node), left - 5, top + (node + 0.5) * line, { align: "right" });
    paint(pen, { stroke: COLOUR.rule }, () => segment(pen, left, top + node * line, right, top + node * line));
  }
  const step_s = roundUp(((until_s - from_s) * 4 * size) / (right - left));
  for (let step = Math.ceil(from_s / step_s); step * step_s <= until_s; step++) {
    const x = left + ((step * step_s - from_s) / (until_s - from_s)) * (right - left);
    paint(pen, { stroke: COLOUR.rule }, () => segment(pen, x, top, x, bottom));
    label(pen, `${Number((step * step_s).toPrecision(9))} s`, x, bottom + 0.7 * size, { align: x > right - size ? "right" : "center" });
  }
  for (const [look, fill] of SHADES) {
    paint(pen, { fill }, () => { // one path, so that faults which overlap are no darker
      for (const { t, end, node } of shades.filter((one) => one.look === look && one.node !== SINK)) {
        pen.rect(toX(t), top + (node ?? 0) * line, toX(end) - toX(t), node === null ? count * line : line);
      }
    });
  }
  const rows = [...OPS.keys()], thick = clamp(line / 4, 1.5, 0.6 * size);
  for (const one of requests.values()) {
    const y = top + (one.node + (1 + rows.indexOf(one.op)) / 4) * line;
    if (one.t >= from_s || (one.end < Infinity && one.end >= from_s)) drawRequest(pen, one, OPS.get(one.op), toX(one.t), toX(one.end), y, thick);
  }
}

document.querySelector(".arena").after(Object.assign(element("canvas"), { id: "requests-now", role: "img", ariaLabel: "The latest requests of each node" }));

LAYERS.push({
  begin: (model) => Object.assign(model, { requests: new Map(), shades: [] }),

  advance(model) {
    const { requests, shades } = model, before_s = model.t - LATEST_S;
    for (const [id, { t, end }] of requests) {
      if (t >= before_s && requests.size <= MOST_KEPT) break;
      if (end < before_s || requests.size > MOST_KEPT) requests.delete(id); // an answer may yet come
    }
    model.shades = shades.filter((one) => one.end >= before_s);
  },

  describe({ model }) {
    const from_s = Math.max(0, model.t - LATEST_S);
    drawLines(byId("requests-now"), model, from_s, from_s + LATEST_S);
  },

  tiles: ({ score: { requests, delivered, latency_p50_s } }) => [
    { id: "requests", label: "requests", value: counted(requests ?? 0) },
    { id: "answered", label: "answered", value: delivered == null ? "–" : percent(delivered) },
    { id: "latency-p50", label: "latency, median", value: latency_p50_s == null ? "–" : seconds(latency_p50_s) },
  ],

  charts: ({ series }) => [
    { id: "answered", label: "answered", points: series.delivered, format: percent, colour: COLOUR.blue, top: 1 },
    { id: "latency-p50", label: "latency, median", points: series.latency_p50_s, format: seconds, colour: COLOUR.teal },
  ],

  overview(map, whole) {
    const canvas = byId("requests-whole"), answered = [...whole.requests.values()].filter((one) => one.end < Infinity);
    canvas?.style.setProperty("--lines", whole.scene.nodes.length);
    if (canvas) drawLines(canvas, whole, 0, whole.t || 1);
    const points = answered.map(({ t, end }) => [t, end - t]);
    return [{ id: "latency", label: "latency", points, format: seconds, colour: COLOUR.blue, dots: true, caption: "Of each request that was answered." }];
  },
});

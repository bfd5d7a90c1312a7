// What every part of both pages uses. Text only ever enters a page through textContent.

const SINK = -1;

// Okabe and Ito's colours, which stay apart for the colour-blind. Shapes repeat what they say.
const COLOUR = {
  ink: "#17212b", soft: "#4d5966", faint: "#b4bdc6", rule: "#e3e8ec", ground: "#fbfcfd",
  blue: "#0072b2", sky: "#56b4e9", orange: "#e69f00", vermilion: "#d55e00",
  purple: "#b4559a", teal: "#00876c", grey: "#8794a1",
};

// Motefield's own frames, which carry no message of the scheme.
const COMMON_TYPES = new Set(["Report", "Advert", "Status"]);

// A workload's script adds its layer to this list. It gives `Model.prototype` a method `on_<kind>`
// for each kind of item that its layer.py makes. A layer may have any of these methods:
//   begin(model), advance(model)      add its own state to a Model, and forget what has grown old
//   drawUnder(view, model), drawOver  draw on the field, under or over the nodes
//   keys(kinds, unit)                 returns keys for the legend
//   describe(timeline)                renews whatever else it shows, a few times a second
//   tiles(model), charts(model)       return those of the dashboard
//   overview(map, whole)              draws in the report, and returns charts. `map(id)` gives a
//                                     view of the field on that canvas, and `whole` has every item.
const LAYERS = [];
const fromLayers = (method, ...given) => LAYERS.flatMap((layer) => layer[method]?.(...given) ?? []);

const byId = (id) => document.getElementById(id);
const nameOf = (id) => (id === SINK ? "the sink" : `node ${id}`);
const capital = (text) => text.slice(0, 1).toUpperCase() + text.slice(1);
const brief = (value) => String(Number(value.toPrecision(2)));
const percent = (share) => `${Number((100 * share).toFixed(1))} %`;
const metres = (m) => (m < 1 ? `${brief(100 * m)} cm` : `${brief(m)} m`);
const joules = (j) => (j && j < 0.1 ? `${brief(1000 * j)} mJ` : `${Number(j.toPrecision(3))} J`);
const seconds = (s) => (s && Math.abs(s) < 1 ? `${Number((1000 * s).toPrecision(3))} ms` : `${Number(s.toPrecision(3))} s`);
const counted = (count) => count.toLocaleString("en");
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));

/** Most causes of a drop speak for themselves. */
const causeWords = (cause) => ({ channel: "on another channel", range: "no link" })[cause] ?? cause;

function namesOf(ids) {
  if (ids.length > 5) return `${ids.length} nodes`;
  return ids.length > 1 && !ids.includes(SINK) ? `nodes ${ids.join(", ")}` : ids.map(nameOf).join(", ");
}

/** Users choose the keys, and "constructor" must be a key like any other. */
const asMap = (object) => new Map(Object.entries(object ?? {}));

function ensure(map, key, make) {
  if (!map.has(key)) map.set(key, make());
  return map.get(key);
}

/** Ties a copy of a frame to its sending. */
const copyKey = (type, src, dst, seq) => `${type} ${src} ${dst} ${seq}`;

function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

function setText(id, text) {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

/** The data that `packed` in page.py put into an element. */
async function unpack(id) {
  const text = atob(byId(id).textContent), bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

/** A cleared context that draws in CSS pixels, however dense the screen. */
function surface(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  const ratio = window.devicePixelRatio;
  const [across, down] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineCap = pen.lineJoin = "round";
  pen.font = `${0.875 * rem()}px system-ui, sans-serif`;
  return { pen, width, height };
}

function circle(pen, x, y, radius) {
  pen.moveTo(x + radius, y);
  pen.arc(x, y, radius, 0, 2 * Math.PI);
}

function segment(pen, x0, y0, x1, y1) {
  pen.moveTo(x0, y0);
  pen.lineTo(x1, y1);
}

/** Fills and strokes whatever `trace` adds to a new path. */
function paint(pen, { fill, stroke, width = 1, dash = [], alpha = 1 }, trace) {
  pen.beginPath();
  trace();
  pen.globalAlpha = alpha;
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (stroke) {
    pen.strokeStyle = stroke;
    pen.lineWidth = width;
    pen.setLineDash(dash);
    pen.stroke();
  }
  pen.globalAlpha = 1;
}

function label(pen, text, x, y, { colour = COLOUR.soft, align = "left", halo = false } = {}) {
  pen.textAlign = align;
  pen.textBaseline = "middle";
  if (halo) {
    pen.setLineDash([]);
    pen.strokeStyle = "#fff";
    pen.lineWidth = 4;
    pen.strokeText(text, x, y);
  }
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/** The least of 1, 2 or 5 times a power of ten that is at least `value`. */
function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= value * (1 - 1e-9));
}

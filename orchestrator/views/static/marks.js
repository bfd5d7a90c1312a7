// How each thing on the field looks. The legend is drawn by the same code.

function cross(pen, x, y, reach) {
  segment(pen, x - reach, y - reach, x + reach, y + reach);
  segment(pen, x - reach, y + reach, x + reach, y - reach);
}

function star(pen, x, y, radius, points, waist) {
  for (let i = 0; i < 2 * points; i++) {
    const angle = (Math.PI * i) / points, reach = i % 2 ? radius * waist : radius;
    pen[i ? "lineTo" : "moveTo"](x + reach * Math.sin(angle), y - reach * Math.cos(angle));
  }
  pen.closePath();
}

// In the order of drawing. `u` is the radius of a sleeping node.
const ROLES = {
  asleep: {
    label: "Asleep",
    style: () => ({ fill: COLOUR.faint }),
    trace: (pen, x, y, u) => circle(pen, x, y, u),
  },
  listening: {
    label: "Listening",
    style: (u) => ({ fill: "#fff", stroke: COLOUR.sky, width: 0.7 * u }),
    trace: (pen, x, y, u) => circle(pen, x, y, 1.5 * u),
  },
  helping: {
    label: "Helping",
    style: () => ({ fill: COLOUR.blue, stroke: "#fff", width: 1.5 }),
    trace: (pen, x, y, u) => circle(pen, x, y, 2.3 * u),
  },
  standing: {
    label: "Standing for leader",
    style: () => ({ fill: COLOUR.purple, stroke: "#fff", width: 1.5 }),
    trace: (pen, x, y, u) => star(pen, x, y + 0.5 * u, 3.6 * u, 3, 0.5),
  },
  leading: {
    label: "Leading",
    style: () => ({ fill: COLOUR.orange, stroke: COLOUR.ink, width: 1.2 }),
    trace: (pen, x, y, u) => star(pen, x, y, 4 * u, 5, 0.5),
  },
  planning: {
    label: "Leading all groups",
    style: () => ({ fill: COLOUR.vermilion, stroke: COLOUR.ink, width: 1.2 }),
    trace: (pen, x, y, u) => star(pen, x, y, 4 * u, 8, 0.6),
  },
  mobile: {
    label: "Mobile",
    style: () => ({ fill: COLOUR.teal, stroke: COLOUR.ink, width: 1.2 }),
    trace: (pen, x, y, u) => star(pen, x, y, 3.4 * u, 2, 1),
  },
  paused: {
    label: "Paused",
    style: (u) => ({ stroke: COLOUR.ink, width: 0.8 * u }),
    trace(pen, x, y, u) {
      for (const side of [-u, u]) segment(pen, x + 0.8 * side, y - 1.6 * u, x + 0.8 * side, y + 1.6 * u);
    },
  },
  dead: {
    label: "Dead",
    style: (u) => ({ stroke: COLOUR.ink, width: 0.9 * u }),
    trace: (pen, x, y, u) => cross(pen, x, y, 1.6 * u),
  },
};

const MARK = {
  sink(pen, x, y, u, isDown) {
    const style = { fill: isDown ? COLOUR.faint : COLOUR.teal, stroke: "#fff", width: 1.5 };
    paint(pen, style, () => pen.rect(x - 2.6 * u, y - 2.6 * u, 5.2 * u, 5.2 * u));
  },
  target(pen, x, y, u) {
    paint(pen, { fill: "#fff", stroke: COLOUR.ink, width: 2 }, () => circle(pen, x, y, 2.7 * u));
    paint(pen, { fill: COLOUR.ink }, () => circle(pen, x, y, 1.3 * u));
  },
  estimate(pen, x, y, u) {
    paint(pen, { fill: COLOUR.vermilion }, () => star(pen, x, y, 1.4 * u, 2, 1));
  },
  uncertainty(pen, x, y, radius) {
    paint(pen, { fill: `${COLOUR.vermilion}22`, stroke: COLOUR.vermilion }, () => circle(pen, x, y, radius));
  },
  /** Each pair is where a node is believed to be, and where it is. */
  truePositions(pen, pairs, u) {
    paint(pen, { stroke: COLOUR.teal, width: 1.2 }, () => {
      for (const [believed, real] of pairs) segment(pen, ...believed, ...real);
    });
    paint(pen, { fill: COLOUR.teal }, () => {
      for (const [, real] of pairs) circle(pen, ...real, 0.7 * u);
    });
  },
  /** Each gauge is [x, y, the share that is left]. */
  batteries(pen, gauges, u, colour = COLOUR.soft) {
    const bars = (isWhole) => () => {
      for (const [x, y, share] of gauges) pen.rect(x - 2 * u, y, 4 * u * (isWhole ? 1 : share), 1.3 * u);
    };
    paint(pen, { fill: "#fff", stroke: colour }, bars(true));
    paint(pen, { fill: colour }, bars(false));
  },
  /** A frame that has come `share` of its way. One that is dropped gets half way. */
  flight(pen, style, [x0, y0], [x1, y1], share, isDropped, alpha) {
    const reach = Math.min(share, isDropped ? 0.55 : 1), x = x0 + reach * (x1 - x0), y = y0 + reach * (y1 - y0);
    const line = { stroke: style.colour, width: style.width, dash: style.dash, alpha };
    paint(pen, line, () => segment(pen, x0, y0, x, y));
    if (reach < share) {
      paint(pen, { stroke: COLOUR.vermilion, width: 2, alpha }, () => cross(pen, x, y, 3.5));
    } else if (share < 1) {
      paint(pen, { fill: style.colour }, () => circle(pen, x, y, style.width + 1));
    }
  },
};

const AREA = {
  search: { fill: `${COLOUR.purple}18`, stroke: COLOUR.purple, width: 2, dash: [6, 5] },
  jam: { fill: `${COLOUR.ink}22`, stroke: COLOUR.ink, width: 1.5, dash: [2, 4] },
  partition: { stroke: COLOUR.ink, width: 4, dash: [12, 9] },
};

function drawLegend(holder, scene) {
  const u = 0.17 * rem();
  const role = ({ label, style, trace }) => [label, (pen, x, y) => paint(pen, style(u), () => trace(pen, x, y, u))];
  const flight = (style, isDropped) => (pen, x, y) =>
    MARK.flight(pen, style, [3, y], [(isDropped ? 2.9 : 2) * x - 3, y], 1, isDropped, 1);
  const area = (style) => (pen, x, y) => paint(pen, style, () => circle(pen, x, y, y - 1.5));
  const groups = {
    Nodes: [
      ...Object.values(ROLES).map(role),
      ["Sink", (pen, x, y) => MARK.sink(pen, x, y, u)],
      ["Battery", (pen, x, y) => MARK.batteries(pen, [[x, y - u, 0.6]], 1.4 * u)],
      ...(scene.offsets_m ? [["True position", (pen, x, y) => MARK.truePositions(pen, [[[x - 8, y], [x + 6, y]]], u)]] : []),
    ],
    Frames: [
      ...FRAME_STYLES.map((style) => [[style.label, ...style.types.slice(0, 1)], flight(style)]),
      ["Dropped", flight(FRAME_STYLES[1], true)],
    ],
    Field: [
      ["True target and path", (pen, x, y) => MARK.target(pen, x, y, u)],
      ["Estimate, 95 % circle", (pen, x, y) => (MARK.uncertainty(pen, x, y, y - 1), MARK.estimate(pen, x, y, u))],
      ["Search region", area({ ...AREA.search, width: 1.5, dash: [3, 3] })],
      ["Jammed area", area(AREA.jam)],
      ["Partition", (pen, x, y) => paint(pen, { ...AREA.partition, dash: [6, 8] }, () => segment(pen, 3, y, 2 * x, y))],
    ],
  };
  holder.replaceChildren();
  for (const [heading, entries] of Object.entries(groups)) {
    holder.append(element("h2", "", heading));
    for (const [words, draw] of entries) {
      const canvas = element("canvas"), [name, type] = [words].flat();
      holder.append(element("div", "key", canvas, name, element("small", "", type ?? "")));
      const { pen, width, height } = surface(canvas);
      draw(pen, width / 2, height / 2);
    }
  }
}

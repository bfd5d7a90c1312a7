// The layer of a collection: each node's disc shows the share of its packets that have arrived.

const BANDS = [
  { least: 1, colour: COLOUR.blue, name: "All delivered" },
  { least: 0.9, colour: COLOUR.sky, name: "90 % or more" },
  { least: 0.5, colour: COLOUR.orange, name: "50 % or more" },
  { least: 0, colour: COLOUR.vermilion, name: "Under 50 %" },
];

Model.prototype.on_collected = function (t, node, arrived, asked) {
  this.collected.set(node, arrived / asked);
};

/** Each disc is [x, y, share]. It is filled as far round as its share, which repeats its colour. */
function drawDiscs(pen, { colour }, discs, radius) {
  paint(pen, { stroke: colour, width: 1.5 }, () => discs.forEach(([x, y]) => circle(pen, x, y, radius)));
  paint(pen, { fill: colour, alpha: 0.5 }, () => {
    for (const [x, y, share] of discs) {
      pen.moveTo(x, y);
      pen.arc(x, y, radius, -Math.PI / 2, (2 * share - 0.5) * Math.PI);
    }
  });
}

function drawDelivery(view, model) {
  const byBand = new Map();
  for (const [node, share] of model.collected) {
    ensure(byBand, BANDS.find(({ least }) => share >= least), () => []).push([...view.at(model, node), share]);
  }
  for (const [band, discs] of byBand) drawDiscs(view.pen, band, discs, 3 * view.unit);
}

const deliveredSoFar = (model) => ({ id: "delivered", label: "delivered", points: model.series.delivered, format: percent, colour: COLOUR.blue, top: 1 });

LAYERS.push({
  begin: (model) => Object.assign(model, { collected: new Map() }),

  drawUnder: drawDelivery,

  keys: () => BANDS.map((band) => [band.name, (pen, x, y) => drawDiscs(pen, band, [[x, y, band.least || 0.25]], y - 1.5)]),

  tiles({ score: { delivered: share } }) {
    const title = "The share of the packets so far that have reached the root";
    return [{ id: "delivered", label: "delivered", value: share == null ? "–" : percent(share), title }];
  },

  charts: (model) => [deliveredSoFar(model)],

  overview(map, whole) {
    const first = new Model(whole.scene); // the map has each node where it began
    drawDelivery(map("delivery-map"), Object.assign(first, { collected: whole.collected }));
  },
});

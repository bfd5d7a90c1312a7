// The layer of a dissemination: the item that is spreading, and the map of the slowest one.

const MOST_TIMES_WRITTEN = 49;

Object.assign(Model.prototype, {
  on_item(t, _, id, origin) {
    this.item = { t, id, origin, holders: new Set() };
  },
  on_has(t, node, id) {
    if (this.item?.id === id) this.item.holders.add(node);
  },
  on_slowest_item(t, origin, arrivals) {
    this.slowestItem = { origin, arrivals_s: new Map(arrivals) };
  },
  on_item_took(t, took_s) {
    this.itemsTook.push([t, took_s]);
  },
});

const HOLDER = { fill: COLOUR.sky, alpha: 0.5 }, ORIGIN = { stroke: COLOUR.blue, width: 2 };

function drawSlowest(view, { origin, arrivals_s }) {
  const { pen, scene } = view, radius = 3 * view.unit, places = scene.nodes.map((at) => view.toScreen(at));
  const last_s = [...arrivals_s.values()].reduce((most, one) => Math.max(most, one), 1e-9);
  places.forEach(([x, y], node) => {
    const after_s = arrivals_s.get(node), arm = 0.7 * radius;
    if (after_s === undefined) {
      paint(pen, { stroke: COLOUR.vermilion, width: 2 }, () => [arm, -arm].forEach((rise) => segment(pen, x - arm, y - rise, x + arm, y + rise)));
      return;
    }
    paint(pen, { fill: `hsl(202 80% ${85 - (62 * after_s) / last_s}%)` }, () => circle(pen, x, y, radius));
    if (places.length <= MOST_TIMES_WRITTEN) label(pen, seconds(Number(after_s.toPrecision(2))), x, y + 1.5 * radius + 0.6 * rem(), { align: "center", halo: true });
  });
  if (places[origin]) paint(pen, ORIGIN, () => circle(pen, ...places[origin], 1.5 * radius));
}

LAYERS.push({
  begin: (model) => Object.assign(model, { item: null, itemsTook: [] }),

  drawUnder(view, model) {
    const { pen } = view, { item } = model;
    if (!item) return;
    paint(pen, HOLDER, () => item.holders.forEach((node) => circle(pen, ...view.at(model, node), 3.4 * view.unit)));
    paint(pen, ORIGIN, () => circle(pen, ...view.at(model, item.origin), 3.4 * view.bold));
  },

  drawOver({ pen, width, scene }, { item }) {
    if (!item) return;
    const words = `item ${item.id} has reached ${counted(item.holders.size)} of ${counted(scene.nodes.length)} nodes`;
    label(pen, words, width - 0.5 * rem(), 0.7 * rem(), { colour: COLOUR.blue, align: "right", halo: true });
  },

  keys(kinds) {
    const disc = (style) => (pen, x, y) => paint(pen, style, () => circle(pen, x, y, y - 1.5));
    return kinds.has("item") ? [["Origin", disc(ORIGIN), "of the item"], ["Has the item", disc(HOLDER)]] : [];
  },

  tiles({ score: { delivered: share } }) {
    return [{ id: "delivered", label: "delivered", value: share == null ? "–" : percent(share), title: "The share of all items that the mean node has delivered" }];
  },

  charts: ({ series }) => [{ id: "delivered", label: "delivered", points: series.delivered, format: percent, colour: COLOUR.blue, top: 1 }],

  overview(map, whole) {
    if (byId("slowest-item")) drawSlowest(map("slowest-item"), whole.slowestItem);
    const caption = "Of each item that reached every node, at the time of its request.";
    return [{ id: "spread", label: "time to the last node", points: whole.itemsTook, format: seconds, colour: COLOUR.blue, dots: true, caption }];
  },
});

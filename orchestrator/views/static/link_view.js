// Shows the links: on the field, in their key, and in the selected node's panel.

const MOST_OF_A_NODE = 500; // links that are drawn and listed
const FEW_LINKS = 60; // more than this are drawn thinner

// Each differs from the others in its line as well as in its colour. Later ones are drawn on top.
const LINK_LOOKS = {
  poor: { label: "0–10 %", stroke: COLOUR.grey, width: 1.5, dash: [0.5, 4] },
  good: { label: "90–100 %", stroke: COLOUR.blue, width: 1.5, dash: [] },
  fair: { label: "10–90 %", stroke: COLOUR.orange, width: 1.8, dash: [6, 4] },
  oneSided: { label: "One-sided", stroke: COLOUR.ink, width: 2.6, dash: [], title: "The arrow's direction delivers much more than the other." },
};

/** Each stroke is [from, to, whether it has an arrowhead, how far it keeps to its right]. `bow` bends it, by a share of its length. */
function drawStrokes(pen, look, strokes, weight, bow = 0) {
  const head = 4 + 4 * weight, heads = [], most = 2.5 * rem();
  const style = { ...look, width: look.width * weight, alpha: look === LINK_LOOKS.oneSided ? 1 : Math.min(1, 0.15 + weight) };
  paint(pen, style, () => {
    for (const [[x0, y0], [x1, y1], hasHead, aside = 0] of strokes) {
      const length = Math.hypot(x1 - x0, y1 - y0) || 1, dx = (x1 - x0) / length, dy = (y1 - y0) / length;
      const at = (along, right) => [x0 + along * dx - (aside + right) * dy, y0 + along * dy + (aside + right) * dx];
      const sag = Math.min(bow * length, most) * (aside ? 1 : -Math.sign(dx)), tip = length / 2 + head / 2;
      pen.moveTo(...at(0, 0));
      if (sag) pen.quadraticCurveTo(...at(length / 2, 2 * sag), ...at(length, 0));
      else pen.lineTo(...at(length, 0));
      if (hasHead) for (const side of aside ? [0.6] : [0.6, -0.6]) heads.push([...at(tip, sag), ...at(tip - head, sag + side * head)]);
    }
  });
  paint(pen, { ...style, dash: [] }, () => heads.forEach((ends) => segment(pen, ...ends)));
}

class LinkView {
  /** `table` is null on a plain disc. */
  constructor(view, table) {
    Object.assign(this, { view, source: table ? new LinkTable(table) : new DiscLinks(view.scene), isOn: false, inView: {}, named: [] });
    const [x0, y0] = view.scene.nodes[0], [x1, y1] = view.scene.nodes.at(-1), long = Math.hypot(x1 - x0, y1 - y0);
    const isOnLine = ([x, y]) => Math.abs((x - x0) * (y1 - y0) - (y - y0) * (x1 - x0)) < long ** 2 / 1000;
    this.bow = view.scene.nodes.length > 2 && view.scene.nodes.every(isOnLine) ? 0.15 : 0; // or each link would hide the next
  }

  /** Whether all links are drawn. They give way to those of a selected node. */
  get showsAll() {
    return this.isOn && this.view.selected === null;
  }

  /** The one-sided are first, and then the strongest. */
  ofSelected(model) {
    const { selected, showsSink } = this.view, strength = ({ out, back }) => Math.max(out?.rssi_dbm ?? -Infinity, back?.rssi_dbm ?? -Infinity);
    const links = this.source.of(selected, model).filter(({ b }) => showsSink || b !== SINK);
    return links.sort((one, other) => isOneSided(other) - isOneSided(one) || strength(other) - strength(one));
  }

  drawAll(model) {
    const { view } = this, key = [view.width, view.height, view.scale, view.centre, model.moved.size].join();
    if (key !== this.inView.key) this.inView = { key, ...linksInView(this.source, view, model) };
    this.draw(model, this.inView.links, false);
  }

  drawSelected(model) {
    const links = this.ofSelected(model).slice(0, MOST_OF_A_NODE);
    this.named = (links.length <= FEW ? links : links.filter(isOneSided).slice(0, FEW)).map(({ b }) => b); // for the field to number
    this.draw(model, links, true);
  }

  /** A link is one line, with the look of its weaker direction, or else a line for each direction. */
  draw(model, links, isEachWay) {
    const { view } = this, strokes = new Map(Object.keys(LINK_LOOKS).map((name) => [name, []]));
    const weight = view.weight * clamp((FEW_LINKS / links.length) ** 0.3, 0.45, 1), aside = isEachWay ? 1.8 * weight : 0;
    for (const given of links) {
      const link = pdrOf(given.out) >= pdrOf(given.back) ? given : reversed(given), [from, to] = [link.a, link.b].map((id) => view.at(model, id));
      const hasHead = isEachWay && links.length <= FEW_LINKS, isOdd = isOneSided(link);
      if (isOdd || isEachWay) strokes.get(isOdd ? "oneSided" : qualityOf(link.out.pdr)).push([from, to, isOdd || hasHead, aside]);
      if (isEachWay ? pdrOf(link.back) : !isOdd) strokes.get(qualityOf(pdrOf(link.back))).push([to, from, hasHead, aside]);
    }
    for (const [name, some] of strokes) drawStrokes(view.pen, LINK_LOOKS[name], some, weight, this.bow);
  }

  describe(model) {
    const { view, source, inView } = this, isSelected = view.selected !== null;
    byId("link-key").hidden = !(this.isOn || isSelected) || Boolean(source.remark && !source.hasAll);
    setText("link-heading", `Links ${isSelected && source.arePresent ? "in range" : "at the start"}`);
    const isSample = this.showsAll && inView.links?.length < inView.total, hasMoved = model.moved.size && !(isSelected && source.arePresent);
    setText("link-remark", [
      !isSelected && "By the frames that arrive.",
      isSample && `${counted(inView.links.length)} of ${counted(inView.total)} are drawn. Zoom in, or click a node.`,
      hasMoved && "Nodes that have moved show none.",
      source.hasAll && source.remark,
    ].filter(Boolean).join(" "));
    if (!byId("link-key").hidden && this.keyRem !== rem()) this.showKey();
    if (isSelected) this.showTable(this.ofSelected(model));
  }

  showKey() {
    this.keyRem = rem();
    byId("link-looks").replaceChildren();
    for (const name of ["good", "fair", "poor", "oneSided"]) {
      const look = LINK_LOOKS[name], canvas = element("canvas");
      byId("link-looks").append(Object.assign(element("div", "key", canvas, look.label), { title: look.title ?? "The share of frames that arrive." }));
      const { pen, width, height } = surface(canvas);
      drawStrokes(pen, look, [[[2, height / 2], [width - 2, height / 2], name === "oneSided"]], this.view.weight);
    }
  }

  /** The table is left alone while it is true, so that it can be scrolled and copied. */
  showTable(links) {
    const { source } = this, odd = links.filter(isOneSided).length, listed = links.slice(0, MOST_OF_A_NODE);
    const count = `${counted(links.length)} ${links.length === 1 ? "link" : "links"}${odd ? `, ${odd} one-sided (⇀)` : ""}`;
    setText("node-link-count", (!source.hasAll && source.remark) || count + (listed.length < links.length ? `; ${listed.length} are shown` : ""));
    const summary = JSON.stringify(listed);
    if (summary === this.listed) return;
    this.listed = summary;
    const cells = (way) => (way ? [way.rssi_dbm, Math.round(100 * way.pdr)] : ["–", "–"]).map((value) => element("td", "", String(value)));
    const row = (link) => {
      const name = (link.b === SINK ? "sink" : link.b) + (isOneSided(link) ? " ⇀" : "");
      return element("tr", isOneSided(link) ? "one-sided" : "", element("th", "", name), ...cells(link.out), ...cells(link.back));
    };
    byId("node-links").hidden = !listed.length;
    byId("node-link-rows").replaceChildren(...listed.map(row));
  }
}

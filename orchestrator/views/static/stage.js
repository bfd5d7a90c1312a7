// The field with what surrounds it on both pages: the legend, the feed, and the selected node.

const FEED_LINES = 100;
const ROLE_WORDS = { standing: "standing for leader", helping: "helping to measure", planning: "leading all groups" };

class Stage {
  constructor(scene) {
    this.view = new FieldView(byId("field"), scene);
    this.model = new Model(scene); // the one that was last described
    this.fed = null;
    this.isSelecting = () => true;
    this.onChange = () => {};
    const { view } = this, canvas = view.canvas;
    canvas.onclick = (event) => this.isSelecting() && this.select(view.stationAt(this.model, event.offsetX, event.offsetY));
    canvas.ondblclick = () => (view.resetZoom(), this.onChange());
    canvas.onwheel = (event) => {
      // A page that scrolls keeps the plain wheel for that.
      if (!event.ctrlKey && document.documentElement.scrollHeight > window.innerHeight) return;
      event.preventDefault();
      view.zoomAt(event.offsetX, event.offsetY, Math.exp(-event.deltaY / 400));
      this.onChange();
    };
    byId("close-node").onclick = () => this.select(null);
    byId("show-energy").onchange = (event) => ((view.showsEnergy = event.target.checked), this.onChange());
    byId("true-positions").hidden = !scene.offsets_m;
    byId("show-true").onchange = (event) => ((view.showsTruth = event.target.checked), this.onChange());
    byId("find-node").max = scene.nodes.length - 1;
    byId("find-node").oninput = ({ target }) => this.select(target.value && target.validity.valid ? Number(target.value) : null);
    window.onresize = () => (drawLegend(byId("legend"), scene), this.onChange());
    drawLegend(byId("legend"), scene);
  }

  select(id) {
    this.view.selected = id;
    this.onChange();
  }

  /** What need not be redrawn at every frame. */
  describe(model) {
    this.model = model;
    drawCloseUp(byId("close-up"), model.newest);
    this.describeNode(model, this.view.selected);
    if (this.fed === (model.feed.at(-1) ?? "")) return;
    this.fed = model.feed.at(-1) ?? "";
    const line = ({ t, text, tone }) => element("li", tone, element("time", "", `${t.toFixed(1)} s`), element("span", "", text.replace(/(\d) (ms|m|%)/g, "$1\u00a0$2")));
    byId("feed").replaceChildren(...model.feed.slice(-FEED_LINES).reverse().map(line));
  }

  describeNode(model, id) {
    byId("node").hidden = id === null;
    if (id === null) return;
    const isSink = id === SINK, role = isSink ? model.down.get(id) ?? "up" : model.role(id);
    const every_s = model.listening[id], dozes = role === "asleep" && every_s;
    // It goes on the side of the field that the node is not on.
    byId("node").classList.toggle("left", this.view.toScreen(model.position(id))[0] > this.view.width / 2);
    const given = model.scene.names?.[id];
    setText("node-name", capital(nameOf(id)) + (given === undefined ? "" : ` (“${given}”)`));
    setText("node-role", capital(ROLE_WORDS[role] ?? role) + (dozes ? `, but listens every ${brief(every_s)} s` : ""));
    setText("node-place", model.places.get(id) ?? "");
    const offset_m = model.scene.offsets_m?.[id];
    setText("node-offset", offset_m ? `${metres(Math.hypot(...offset_m))} from where it is believed to be` : "");
    setText("node-battery", isSink ? "On mains power" : `Battery ${percent(model.charge(id))}, ${joules(model.spent[id])} spent`);
    const frames = (model.frames.get(id) ?? []).toReversed().map(({ t, type, src, dst, count, cause }) => {
      const peer = src !== id ? `from ${nameOf(src)}` : `to ${count ? `${count} nodes` : nameOf(dst)}`;
      const words = `${type} ${peer}${cause ? `: dropped (${cause})` : ""}`;
      return element("li", cause ? "dropped" : "", element("time", "", `${t.toFixed(2)} s`), element("span", "", words));
    });
    byId("node-frames").replaceChildren(...(frames.length ? frames : [element("li", "", "No frames lately")]));
  }
}

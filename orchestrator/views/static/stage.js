// The field with what surrounds it on both pages: the legend, the feed, and the selected node.

const FEED_LINES = 100;

class Stage {
  constructor(scene) {
    this.marks = new Marks(scene.view);
    this.view = new FieldView(byId("field"), scene, this.marks);
    this.legend = new Legend(this.view);
    this.model = new Model(scene); // the one that was last drawn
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
    unpack("links").then((table) => {
      const links = (view.links = new LinkView(view, table)), box = byId("show-links");
      [box.disabled, box.parentElement.title] = [!links.source.hasAll, links.source.hasAll ? "" : links.source.remark || "There are too many nodes. Click one."];
      box.onchange = () => ((links.isOn = box.checked), (view.showsSink ||= box.checked), this.onChange());
      this.onChange();
    });
    byId("true-positions").hidden = !scene.offsets_m;
    byId("show-true").onchange = (event) => ((view.showsTruth = event.target.checked), this.onChange());
    byId("find-node").max = scene.nodes.length - 1;
    byId("find-node").oninput = ({ target }) => this.select(target.value && target.validity.valid ? Number(target.value) : null);
    window.onresize = () => this.onChange();
  }

  select(id) {
    this.view.selected = id;
    this.onChange();
  }

  /** The feed changes in the same frame as the field, so that the two always agree. */
  draw({ model, seen }) {
    this.model = model;
    this.view.showsSink ||= seen.things.has("sink");
    this.view.draw(model);
    const fed = `${model.feed.length} ${model.feed.at(-1)?.t}`;
    if (fed === this.fed) return;
    this.fed = fed;
    const line = ({ t, text, tone }) => element("li", tone, element("time", "", `${t.toFixed(2)} s`), element("span", "", text.replace(/(\d) (ms|m|%)/g, "$1\u00a0$2")));
    byId("feed").replaceChildren(...model.feed.slice(-FEED_LINES).reverse().map(line));
  }

  /** What need not be redrawn at every frame. */
  describe(timeline) {
    fromLayers("describe", timeline);
    showNode(timeline.model, this.view);
    this.view.links?.describe(timeline.model);
    this.legend.show(timeline);
    showChecks(timeline.model);
  }
}

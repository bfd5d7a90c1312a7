// The report's drawings, from the data that is packed into the page.

const OPEN_INCIDENTS = 2;

async function unpack() {
  const bytes = Uint8Array.from(atob(byId("data").textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

class Replay {
  constructor(scene, items) {
    Object.assign(this, { scene, items, model: new Model(scene), next: 0, isPlaying: false });
    this.stage = new Stage(scene);
    this.stage.onChange = () => this.seek(this.model.t);
    byId("time").max = scene.duration_s;
    byId("time").oninput = () => this.seek(Number(byId("time").value));
    byId("play").onclick = () => this.play(!this.isPlaying);
    byId("pace").onchange = () => (this.stage.view.pace = Number(byId("pace").value));
  }

  seek(t) {
    if (t < this.model.t) [this.model, this.next] = [new Model(this.scene), 0];
    const { model, items } = this;
    while (this.next < items.length && items[this.next][0] <= t) model.apply(items[this.next++]);
    model.advance(t);
    this.stage.view.draw(model);
    this.stage.describe(model);
    byId("time").value = t;
    setText("clock", `${t.toFixed(2)} s`);
  }

  play(isPlaying) {
    this.isPlaying = isPlaying;
    setText("play", isPlaying ? "Pause" : "Play");
    cancelAnimationFrame(this.frame);
    if (!isPlaying) return;
    if (this.model.t >= this.scene.duration_s) this.seek(0);
    let before = performance.now();
    const step = () => {
      const now = performance.now(), t = this.model.t + ((now - before) / 1000) * this.stage.view.pace;
      before = now;
      this.seek(Math.min(t, this.scene.duration_s));
      if (t < this.scene.duration_s) this.frame = requestAnimationFrame(step);
      else this.play(false);
    };
    step();
  }

  watch(from_s) {
    this.stage.view.pace = Number((byId("pace").value = "0.25"));
    byId("replay").scrollIntoView();
    this.seek(Math.max(0, from_s));
    this.play(true);
  }
}

function drawOverview({ scene, spent_j, series }, whole) {
  const [paths, energy] = ["paths", "energy-map"].map((id) => new FieldView(byId(id), scene));
  for (const view of [paths, energy]) {
    view.begin();
    view.drawGround();
    view.drawNodes("asleep", scene.nodes, 0.7 * view.unit);
  }
  for (const path of whole.paths.values()) paths.drawPath(path);
  paths.bold *= scene.duration_s > 200 ? 0.5 : 0.8;
  for (const trail of whole.estimates.values()) paths.drawEstimates(trail, Infinity);
  setText("most-energy", joules(energy.drawEnergy(spent_j)));
  for (const view of [paths, energy]) view.drawSink(false);
  drawCharts({ ...whole.series, ...series }, scene.duration_s, whole.feed);
}

function listIncidents(incidents, replay) {
  incidents.forEach((incident, index) => {
    const heading = element("summary", "", element("time", "", `${incident.t_s.toFixed(2)} s`), element("b", "", incident.kind), incident.words);
    const details = element("details", "", heading);
    details.ontoggle = () => {
      if (details.children.length > 1) return;
      const button = element("button", "", "Watch it in the replay");
      button.onclick = () => replay.watch((incident.rows[0]?.[0] ?? incident.t_s) - 0.3);
      details.append(element("div", "diagram", sequenceDiagram(incident)), button);
    };
    details.open = index < OPEN_INCIDENTS;
    byId("incidents").append(details);
  });
}

unpack().then((data) => {
  const whole = new Model(data.scene), replay = new Replay(data.scene, data.items);
  for (const item of data.items) if (item[1] !== "frame") whole.apply(item);
  listIncidents(data.incidents, replay);
  drawOverview(data, whole);
  window.addEventListener("resize", () => drawOverview(data, whole));
  replay.seek(Math.min(data.incidents[0] ? data.incidents[0].t_s + 0.01 : 5, data.scene.duration_s));
  window.replay = replay;
});

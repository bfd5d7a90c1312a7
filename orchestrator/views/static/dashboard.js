// The live page: takes items from the orchestrator, and shows them a moment later, in order.

const DELAY_S = 0.15; // real seconds, for the records of all the processes to come in
const FRAME_MS = 33; // half a screen's rate, as the nodes may need this host's cores
const DESCRIBE_MS = 250;
const RECONNECT_MS = 1000;
const NOTICE_MS = 4000;
const PHASES = {
  starting: "Starting", waiting: "Ready", running: "Running", cut: "Not connected",
  complete: "Complete", interrupted: "Ended early", failed: "Failed",
};

class Dashboard {
  constructor() {
    this.phase = "starting";
    this.words = "";
    this.drawnAt = this.describedAt = -Infinity;
    this.connect();
    requestAnimationFrame((now) => this.animate(now));
  }

  connect() {
    this.socket = new WebSocket(`ws://${location.host}/ws${location.search}`);
    this.socket.onmessage = (event) => this.take(JSON.parse(event.data));
    this.socket.onclose = () => {
      if (this.isOver) return;
      [this.phase, this.words] = ["cut", "The run does not answer. Trying again."];
      setTimeout(() => this.connect(), RECONNECT_MS);
    };
  }

  take(message) {
    if (message.refused) return this.notice(message.refused);
    if (message.scene) this.begin(message);
    [this.phase, this.words] = [message.phase, message.words];
    this.isOver = message.is_over;
    [this.heard_s, this.heardAt] = [message.t_s, performance.now()];
    this.waiting = this.waiting.concat(message.items).sort((a, b) => a[0] - b[0]);
    this.catchUp(); // a hidden tab draws nothing, and must not fall behind
  }

  begin({ scene, may_command }) {
    this.model = new Model(scene);
    this.waiting = [];
    this.mayCommand = may_command;
    if (this.stage) return;
    this.stage = new Stage(scene);
    this.stage.view.pace = scene.speed;
    this.stage.onChange = () => (this.describedAt = -Infinity);
    this.controls = new Controls(this.stage, (command) => this.send(command));
    document.title = `${scene.name} · Motefield`;
    setText("about", `${scene.name} · ${scene.about}`);
  }

  send(command) {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(command));
  }

  notice(text) {
    setText("notice", text);
    clearTimeout(this.noticeTimer);
    this.noticeTimer = setTimeout(() => setText("notice", ""), NOTICE_MS);
  }

  catchUp() {
    const { model } = this, behind_s = Math.max(0, DELAY_S - (performance.now() - this.heardAt) / 1000);
    const t = Math.max(model.t, this.heard_s - (this.phase === "running") * behind_s * model.scene.speed);
    const due = this.isOver ? -1 : this.waiting.findIndex((item) => item[0] > t);
    for (const item of this.waiting.splice(0, due < 0 ? Infinity : due)) model.apply(item);
    model.advance(t);
  }

  animate(now) {
    requestAnimationFrame((later) => this.animate(later));
    const describing = now - this.describedAt >= DESCRIBE_MS;
    if (!this.model || !(describing || (this.phase === "running" && now - this.drawnAt >= FRAME_MS - 2))) return;
    this.drawnAt = now;
    this.catchUp();
    this.stage.view.draw(this.model);
    if (describing) {
      this.describedAt = now;
      this.describe();
    }
  }

  describe() {
    const { model } = this, { held, energy_j, frames, lost } = model.score;
    const isFresh = model.t - model.newest?.of_s < model.scene.max_age_s, error_m = model.newest?.error_m;
    this.stage.describe(model);
    this.controls.show(model, this.phase, this.mayCommand);
    drawCharts(model.series, Math.min(model.scene.duration_s, Math.max(30, 1.25 * model.t)), model.feed);
    byId("phase").className = this.phase;
    setText("phase", PHASES[this.phase]);
    setText("clock", `${model.t.toFixed(0)} of ${Number(model.scene.duration_s.toFixed(1))} s`);
    setText("held", held === null ? "–" : percent(held));
    setText("error", error_m == null ? "–" : isFresh ? metres(error_m) : "no track");
    setText("energy", joules(energy_j));
    setText("frames", frames.toLocaleString("en"));
    setText("lost", lost.toLocaleString("en"));
    setText("banner-words", this.words);
    byId("banner").hidden = !this.words;
  }
}

window.dashboard = new Dashboard();

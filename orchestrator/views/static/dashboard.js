// The live page: takes items from the orchestrator, and shows them a moment later, in order.

const DELAY_S = 0.15; // real seconds, by which the page trails the run, to move smoothly
const RECONNECT_MS = 1000;
const NOTICE_MS = 4000;
// A presenter's remote sends the page keys.
const KEYS = new Map([[" ", "play"], ["ArrowRight", "step"], ["PageDown", "step"], ["ArrowLeft", "back"], ["PageUp", "back"]]);
const PHASES = {
  starting: "Starting", waiting: "Ready", running: "Running", paused: "Paused", cut: "Not connected",
  complete: "Complete", interrupted: "Ended early", failed: "Failed",
};

class Dashboard {
  constructor() {
    this.phase = "starting";
    this.words = "";
    this.measures = new LiveMeasures();
    this.connect();
    // A control that kept the focus after a click would take the next key, and inject its fault again.
    window.onpointerup = () => setTimeout(() => document.querySelector(":focus:not([type=number], select)")?.blur());
    window.onkeydown = (event) => {
      const id = KEYS.get(event.key), focused = event.key === " " ? "input, select, button" : "input, select";
      const isTaken = !event.key.startsWith("Page") && event.target.matches(focused);
      if (id && !isTaken && !(event.altKey || event.ctrlKey || event.metaKey)) (event.preventDefault(), byId(id).click());
    };
  }

  get model() {
    return this.timeline?.model;
  }

  get isMoving() {
    return this.phase === "running";
  }

  get isHeld() {
    return this.phase === "paused";
  }

  get isWaiting() {
    return this.phase === "waiting";
  }

  get canHold() {
    return this.mayCommand && ["waiting", "running", "paused"].includes(this.phase);
  }

  now_s() {
    const behind_s = Math.max(0, DELAY_S - (performance.now() - this.heardAt) / 1000);
    return Math.max(0, this.heard_s - this.isMoving * behind_s * this.speed);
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
    const wasMoving = this.isMoving || Boolean(message.scene);
    [this.phase, this.words] = [message.phase, message.words];
    this.isOver = message.is_over;
    this.controls.showLeaders(message.leaders, message.more_leaders);
    this.speed = message.speed ?? this.timeline.scene.speed;
    [this.heard_s, this.heardAt] = [message.t_s, performance.now()];
    const { timeline, player } = this;
    const isStep = this.isHeld && !wasMoving && message.items.some((item) => item[1] === "copy"); // by any viewer
    if (isStep && player.mode === "live") player.steppedFrom ??= timeline.items.length;
    timeline.add(message.items);
    if (player.mode === "live") player.followRun(); // a hidden tab draws nothing, and must not fall behind
    player.isStale ||= !this.isMoving && message.items.length > 0;
  }

  begin({ scene, since_s, may_command }) {
    this.mayCommand = may_command;
    if (this.stage) {
      this.player.timeline = this.timeline = new Timeline(scene, this.stage.marks, since_s);
      this.player.setMode("live");
      return;
    }
    this.stage = new Stage(scene);
    this.timeline = new Timeline(scene, this.stage.marks, since_s);
    this.controls = new Controls(this.stage, (command) => this.send(command));
    this.player = new Player(this.stage, this.timeline, this);
    document.title = `${scene.name} · Motefield`;
    setText("about", `${scene.name} · ${scene.about}`);
  }

  send(command) {
    if (this.player.mode !== "live") this.player.setMode("live"); // to see what it does
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(command));
  }

  notice(text) {
    setText("notice", text);
    clearTimeout(this.noticeTimer);
    this.noticeTimer = setTimeout(() => setText("notice", ""), NOTICE_MS);
  }

  describe() {
    const { model } = this, { duration_s } = model.scene, isLive = this.player.mode === "live";
    this.controls.show(this.timeline, this.phase, this.mayCommand, isLive);
    this.measures.show(model, Math.min(duration_s, Math.max(30, 1.25 * this.heard_s)));
    byId("phase").className = this.phase;
    setText("phase", PHASES[this.phase]);
    const pace = this.isMoving && this.speed !== 1 ? ` at ${Number(this.speed.toPrecision(2))}× real time` : "";
    setText("progress", `${this.heard_s.toFixed(0)} of ${Number(duration_s.toFixed(1))} s${pace}`);
    setText("banner-words", this.words);
    byId("banner").hidden = !this.words || !isLive;
    byId("past").hidden = isLive;
    setText("past", this.isMoving ? "Looking back. The run goes on." : "Looking back.");
  }
}

window.dashboard = new Dashboard();

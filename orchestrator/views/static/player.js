// Moves a page through time: play, pause, step, scrub, and the slow replay of an incident.

const FRAME_MS = 33; // half a screen's rate, as the nodes may need this host's cores
const DESCRIBE_MS = 250;
const SLOW_REPLAY_MS = 25000, SHORTEST_STOP_MS = 350, LONGEST_STOP_MS = 1200;
const MOST_STOPS = 150;
const MOST_REPLAY_BUTTONS = 2;

/** Where a slow replay rests: at each message among the incident's nodes, and at each sentence. */
function stopsOf(timeline, { from_s, outcome_s, lanes, kind, words, is_failure }) {
  const { items } = timeline, ids = new Set(lanes.map(([id]) => id)), last = timeline.indexAfter(outcome_s), shown = new Set();
  let index = timeline.indexAfter(from_s - 1e-4), stops = [];
  const opening = { end: index, told: [`Just before the ${kind.toLowerCase()}.`], t: Math.max(0, from_s - 1e-4) };
  while (index < last) {
    const [, itemKind, type, src] = items[index];
    const step = itemKind === "copy" ? timeline.stepAt(index) : { copies: [], end: timeline.endOfMoment(index) };
    const copies = ids.has(src) && !COMMON_TYPES.has(type) ? step.copies.filter((copy) => ids.has(copy[4])) : [];
    const told = timeline.toldBetween(index, step.end), key = JSON.stringify(copies.map(([, , ...rest]) => rest.toSpliced(3, 1)));
    if (told.length) shown.clear();
    if (told.length || (copies.length && !shown.has(key))) stops.push({ copies, told, end: step.end });
    shown.add(key); // a repeat of a message says nothing new
    index = step.end;
  }
  stops = stops.slice(is_failure ? -MOST_STOPS / 5 : -MOST_STOPS);
  // An item that comes late moves all later indexes, so each stop keeps its last item instead.
  const all = [...(is_failure ? [] : [opening]), ...stops, { end: Math.max(last, index), told: [words] }];
  return all.map(({ end, ...stop }) => ({ ...stop, last: items[end - 1] }));
}

class Player {
  /**
   * `run` is the live run, if there is one. It has `now_s()`, `isWaiting`, `isMoving`, `isHeld`, `canHold`,
   * `send(command)` and `describe()`. The mode is "live", "paused", "playing" or "slow".
   */
  constructor(stage, timeline, run = null) {
    Object.assign(this, { stage, timeline, run, step: null, drawnAt: -Infinity, describedAt: -Infinity });
    this.setMode(run ? "live" : "paused");
    stage.onChange = () => (this.isStale = true);
    byId("time").oninput = () => this.seek(Number(byId("time").value));
    byId("play").onclick = () => this.toggle();
    byId("step").onclick = () => this.forward();
    byId("back").onclick = () => this.back();
    byId("live").onclick = () => this.setMode("live");
    byId("pace").onchange = () => (this.isStale = true);
    requestAnimationFrame((now) => this.animate(now));
  }

  get end_s() {
    return this.run ? this.run.now_s() : this.timeline.scene.duration_s;
  }

  get isMoving() {
    return this.mode === "live" ? this.run.isMoving : this.mode !== "paused";
  }

  setMode(mode) {
    if (this.hasZoomed && mode !== "paused") (this.stage.view.resetZoom(), (this.hasZoomed = false));
    Object.assign(this, { mode, step: null, steppedFrom: null, stops: [], isStale: true });
  }

  seek(t) {
    this.setMode("paused");
    this.timeline.seek(clamp(t, this.timeline.since_s, this.end_s));
    this.show();
  }

  toggle() {
    if (this.mode === "live" && this.run.isWaiting) {
      this.run.send({ command: "start" });
    } else if (this.mode === "live" && this.run.canHold) {
      this.run.send({ command: this.run.isHeld ? "release" : "hold" });
      this.setMode("live");
    } else if (this.stops.length) {
      this.mode = this.mode === "slow" ? "paused" : "slow";
    } else if (this.isMoving) {
      this.setMode("paused");
    } else {
      if (this.timeline.model.t >= this.end_s && !this.run?.isMoving && !this.run?.isHeld) this.timeline.seek(this.timeline.since_s);
      this.setMode("playing");
    }
    this.show();
  }

  forward() {
    const { timeline, run } = this, isAtEnd = this.mode === "live" && run.canHold;
    const step = isAtEnd ? null : timeline.stepFrom(timeline.next);
    if (this.stops.length) return this.nextStop(0, "paused");
    if (step) return this.rest({ ...step, told: timeline.toldBetween(timeline.next, step.end) });
    if (!run?.canHold) return this.seek(this.end_s);
    const shown = this.mode === "live" ? this.step : null;
    this.setMode("live");
    [this.step, this.steppedFrom] = [shown, timeline.items.length];
    run.send({ command: "step" });
  }

  back() {
    this.stops = [];
    const { timeline } = this, shown = this.step?.copies?.[0];
    const step = timeline.stepBefore(shown ? timeline.indexOf(shown) : timeline.next);
    if (step && timeline.items[step.first][0] >= timeline.since_s) this.rest({ ...step, told: timeline.toldBetween(step.first, step.end) });
    else this.seek(0);
  }

  rest(step, mode = "paused") {
    Object.assign(this, { mode, step, steppedFrom: null });
    this.timeline.moveTo(step.end, step.t);
    this.show();
  }

  replay(incident) {
    const { timeline, stage } = this;
    this.stops = stopsOf(timeline, incident);
    this.stopMs = clamp(SLOW_REPLAY_MS / this.stops.length, SHORTEST_STOP_MS, LONGEST_STOP_MS);
    timeline.seek(incident.t_s);
    stage.view.zoomTo(incident.lanes.map(([id]) => timeline.model.position(id)));
    this.hasZoomed = true;
    this.nextStop(performance.now());
  }

  nextStop(now, mode = "slow") {
    const stop = this.stops.shift();
    this.stopUntil = now + this.stopMs * (stop.told.length ? 1.5 : 1);
    this.rest({ ...stop, end: this.timeline.indexOf(stop.last) + 1 }, this.stops.length ? mode : "paused");
  }

  followRun() {
    const { timeline, run } = this;
    if (run.isMoving) timeline.seek(Math.max(timeline.model.t, run.now_s()));
    else timeline.moveTo(timeline.items.length, Math.max(run.now_s(), timeline.items.at(-1)?.[0] ?? 0));
    const step = this.steppedFrom !== null && run.isHeld && timeline.stepBefore(timeline.next);
    if (step && step.end > this.steppedFrom) {
      this.step = { ...step, told: timeline.toldBetween(this.steppedFrom, timeline.next) };
      this.steppedFrom = null;
    }
    if (run.isMoving || this.step?.copies[0][0] < timeline.model.t - 2 * ONE_BROADCAST_S) this.step = null;
  }

  animate(now) {
    requestAnimationFrame((later) => this.animate(later));
    const since_ms = now - this.drawnAt, isDue = this.run && now - this.describedAt >= DESCRIBE_MS;
    if (this.mode === "slow" && now >= this.stopUntil) return this.nextStop(now);
    if (!(this.isStale || isDue || (this.isMoving && this.mode !== "slow" && since_ms >= FRAME_MS - 2))) return;
    if (this.mode === "live") this.followRun();
    if (this.mode === "playing") {
      const t = this.timeline.model.t + (Math.min(since_ms, DESCRIBE_MS) / 1000) * Number(byId("pace").value);
      this.timeline.seek(Math.min(t, this.end_s));
      if (t >= this.end_s) this.setMode(this.run ? "live" : "paused");
    }
    this.show(this.isStale || now - this.describedAt >= DESCRIBE_MS);
  }

  show(isWhole = true) {
    const { timeline, stage, step } = this, { model } = timeline;
    stage.view.pace = this.mode === "live" ? timeline.scene.speed : Number(byId("pace").value);
    stage.view.arrows = step && (step.copies ?? []).map(([, , type, src, dst, seq, cause]) =>
      ({ type, src, dst, cause, text: model.copies.get(copyKey(type, src, dst, seq))?.text ?? "" }));
    this.showCaption(stage.view.arrows ?? [], step?.told ?? []); // first, as it takes room from the field
    stage.draw(timeline);
    setText("clock", `${model.t.toFixed(step ? 3 : this.isMoving ? 1 : 2)} s`);
    [this.drawnAt, this.isStale] = [performance.now(), false];
    if (!isWhole) return;
    this.describedAt = this.drawnAt;
    stage.describe(timeline);
    this.showButtons();
    this.run?.describe();
  }

  showCaption(arrows, told) {
    const [first] = arrows, dropped = arrows.filter((one) => one.cause), to = (some) => namesOf(some.map((one) => one.dst).sort((a, b) => a - b));
    const fate = dropped.length ? ` Dropped (${causeWords(dropped[0].cause)})${dropped.length < arrows.length ? ` for ${to(dropped)}` : ""}.` : "";
    const about = first && ((first.text.length <= SHORT_FIELDS && first.text) || this.stage.marks.message(first.type).label);
    setText("caption-message", first ? `${capital(nameOf(first.src))} to ${to(arrows)}: ${first.type}${about && ` (${about})`}.${fate}` : "");
    setText("caption-told", told.at(-1) ?? "");
    byId("caption").hidden = !this.step;
  }

  showButtons() {
    const { timeline, run } = this, { t } = timeline.model, slider = byId("time");
    [slider.min, slider.max, slider.value] = [timeline.since_s, this.end_s, t];
    setText("play", this.isMoving ? "Pause" : "Play");
    byId("live").hidden = !run || this.mode === "live";
    byId("pace").hidden = this.mode === "live";
    const kinds = [...new Set(timeline.incidents.map((one) => one.kind))].slice(0, MOST_REPLAY_BUTTONS), holder = byId("replays");
    if (holder.children.length === kinds.length) return;
    holder.replaceChildren(...kinds.map((kind) => {
      const onclick = () => this.replay(this.lastOf(kind));
      return Object.assign(element("button", "", `Replay last ${kind.toLowerCase()}`), { onclick });
    }));
  }

  /** In a report, the last one is the one that had begun by the moment shown. */
  lastOf(kind) {
    const all = this.timeline.incidents.filter((one) => one.kind === kind);
    return all.findLast((one) => this.run || one.from_s - 1e-3 <= this.timeline.model.t) ?? all[0];
  }
}

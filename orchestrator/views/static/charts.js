// A number over a run's time.

/** `points` are [t_s, value]. `marks` are times to draw a rule at. */
function drawChart(canvas, { points, until_s, format, colour, dots, top, log, marks = [] }) {
  const { pen, width, height } = surface(canvas), size = rem();
  const most = points.reduce((high, [, value]) => Math.max(high, value), 0);
  const least = points.reduce((low, [, value]) => Math.min(low, value), most);
  let ticks = [0, 0.5, 1].map((share) => share * (top ?? roundUp(most || 1)));
  if (least < 0) ticks = [-roundUp(-least), ...(most > 0 ? [0, roundUp(most)] : [0])];
  let place = (value) => (value - ticks[0]) / (ticks.at(-1) - ticks[0]);
  if (log && most > 20 * Math.max(least, 0.01)) {
    const [low, high] = [Math.floor(Math.log10(Math.max(least, 0.01))), Math.ceil(Math.log10(most))];
    ticks = Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i));
    place = (value) => Math.max(0, (Math.log10(value) - low) / (high - low));
  }
  if (height < 2.2 * size * ticks.length) ticks = [ticks[0], ticks.at(-1)];
  // The least margin has room for "500 ms", so that stacked charts share one time axis.
  const left = Math.max(3.8 * size, ...ticks.map((tick) => pen.measureText(format(tick)).width + 7));
  const right = width - 0.5 * size, upper = 0.5 * size, lower = height - 1.2 * size;
  const toX = (t_s) => left + (t_s / until_s) * (right - left);
  const toY = (value) => lower - place(value) * (lower - upper);
  for (const tick of ticks) {
    paint(pen, { stroke: COLOUR.rule }, () => segment(pen, left, toY(tick), right, toY(tick)));
    label(pen, format(tick), left - 5, toY(tick), { align: "right" });
  }
  const step_s = roundUp((until_s * 3.5 * size) / Math.max(1, right - left));
  for (let t_s = step_s; t_s <= until_s * (1 + 1e-9); t_s += step_s) {
    const align = toX(t_s) > right - size ? "right" : "center";
    label(pen, `${Number(t_s.toPrecision(6))} s`, toX(t_s), lower + 0.75 * size, { align });
  }
  paint(pen, { stroke: COLOUR.faint, dash: [3, 3] }, () => {
    for (const t_s of marks) segment(pen, toX(t_s), upper, toX(t_s), lower);
  });
  const dot = (points.length < 50 ? 0.4 : 0.17) * size;
  paint(pen, dots ? { fill: colour } : { stroke: colour, width: 2 }, () => {
    for (const [t_s, value] of points) {
      if (dots) pen.rect(toX(t_s) - dot / 2, toY(value) - dot / 2, dot, dot);
      else pen.lineTo(toX(t_s), toY(value));
    }
  });
}

/** The times of the faults, unless they are too many to tell apart. */
function faultTimes(feed) {
  const times = feed.filter((line) => line.tone === "fault").map((line) => line.t);
  return times.length < 60 ? times : [];
}

// A number over a run's time.

/** `points` are [t_s, value]. `marks` are times to draw a rule at. */
function drawChart(canvas, { points, until_s, format, colour, dots, top, log, marks = [] }) {
  const { pen, width, height } = surface(canvas), size = rem();
  const most = points.reduce((high, [, value]) => Math.max(high, value), 0);
  const least = points.reduce((low, [, value]) => Math.min(low, value), most);
  let ticks = [0, 0.5, 1].map((share) => share * (top ?? roundUp(most || 1)));
  let place = (value) => value / ticks.at(-1);
  if (log && most > 20 * Math.max(least, 0.01)) {
    const [low, high] = [Math.floor(Math.log10(Math.max(least, 0.01))), Math.ceil(Math.log10(most))];
    ticks = Array.from({ length: high - low + 1 }, (_, i) => 10 ** (low + i));
    place = (value) => Math.max(0, (Math.log10(value) - low) / (high - low));
  }
  if (height < 2.2 * size * ticks.length) ticks = [ticks[0], ticks.at(-1)];
  const left = 3.3 * size, right = width - 0.5 * size, upper = 0.5 * size, lower = height - 1.2 * size;
  const toX = (t_s) => left + (t_s / until_s) * (right - left);
  const toY = (value) => lower - place(value) * (lower - upper);
  for (const tick of ticks) {
    paint(pen, { stroke: COLOUR.rule }, () => segment(pen, left, toY(tick), right, toY(tick)));
    label(pen, format(tick), left - 5, toY(tick), { align: "right" });
  }
  const step_s = roundUp((until_s * 4 * size) / Math.max(1, right - left));
  for (let t_s = step_s; t_s <= until_s * (1 + 1e-9); t_s += step_s) {
    const align = toX(t_s) > right - size ? "right" : "center";
    label(pen, `${Number(t_s.toPrecision(6))} s`, toX(t_s), lower + 0.75 * size, { align });
  }
  paint(pen, { stroke: COLOUR.faint, dash: [3, 3] }, () => {
    for (const t_s of marks) segment(pen, toX(t_s), upper, toX(t_s), lower);
  });
  paint(pen, dots ? { fill: colour } : { stroke: colour, width: 2 }, () => {
    for (const [t_s, value] of points) {
      if (dots) pen.rect(toX(t_s) - 1.25, toY(value) - 1.25, 2.5, 2.5);
      else pen.lineTo(toX(t_s), toY(value));
    }
  });
}

const CHARTS = {
  error: { format: metres, colour: COLOUR.vermilion, dots: true, log: true },
  held: { format: percent, colour: COLOUR.blue, top: 1 },
  energy: { format: joules, colour: COLOUR.orange },
  interval: { format: (s) => `${brief(s)} s`, colour: COLOUR.blue, dots: true },
  lag: { format: (ms) => `${brief(ms)} ms`, colour: COLOUR.purple },
};

/** Draws each series that the page has a canvas for. */
function drawCharts(series, until_s, feed) {
  const marks = feed.filter((line) => line.tone === "fault").map((line) => line.t);
  for (const [name, points] of Object.entries(series)) {
    const canvas = byId(`${name}-chart`);
    if (canvas) drawChart(canvas, { ...CHARTS[name], points, until_s: until_s || 1, marks: marks.length < 60 ? marks : [] });
  }
}

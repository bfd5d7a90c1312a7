// A message sequence diagram: a lane for each node, and time going down.

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

/** A row is [t_s, node, words] for a note, or [t_s, sender, type, [[receiver, cause], ...], tries]. */
function sequenceDiagram({ lanes, rows, left_out }) {
  const MARGIN = 170, ROW = 24, TOP = 50, LANE = Math.min(170, Math.max(84, 900 / lanes.length));
  const width = MARGIN + LANE * lanes.length, height = TOP + ROW * (rows.length + Boolean(left_out)) + 8;
  const xOf = (id) => MARGIN + LANE * (0.5 + lanes.findIndex(([lane]) => lane === id));
  const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, width, role: "img", "aria-label": "Messages in order of time" });
  const text = (words, x, y, more = {}) => svg.append(shape("text", { x, y, "dominant-baseline": "middle", ...more }, words));
  rows.forEach((_, row) => {
    if (row % 2 === 0) svg.append(shape("rect", { x: 0, y: TOP + ROW * row, width, height: ROW, fill: "#f5f7f9" }));
  });
  for (const [id, role] of lanes) {
    const x = xOf(id);
    svg.append(shape("line", { x1: x, x2: x, y1: TOP - 6, y2: TOP + ROW * rows.length, stroke: COLOUR.faint }));
    text(capital(nameOf(id)), x, 14, { "text-anchor": "middle", "font-weight": 600 });
    text(role, x, 31, { "text-anchor": "middle", fill: COLOUR.soft });
  }
  rows.forEach(([t_s, id, words, copies, tries], row) => {
    const x = xOf(id), y = TOP + ROW * (row + 0.5);
    text(`${t_s.toFixed(3)} s`, 76, y, { "text-anchor": "end", fill: COLOUR.soft });
    if (!copies) {
      const half = 4 * words.length + 8;
      svg.append(shape("rect", { x: x - half, y: y - 10, width: 2 * half, height: 20, rx: 10, fill: COLOUR.ink }));
      text(words, x, y, { "text-anchor": "middle", fill: "#fff" });
      return;
    }
    const style = frameStyle(words), colour = style.types.length ? style.colour : COLOUR.soft;
    const xs = [x, ...copies.map(([dst]) => xOf(dst))];
    text(tries > 1 ? `${words} ×${tries}` : words, 88, y, { "font-weight": style.types.length ? 600 : 400 });
    svg.append(shape("line", { x1: Math.min(...xs), x2: Math.max(...xs), y1: y, y2: y, stroke: colour, "stroke-width": 1.6 }));
    svg.append(shape("circle", { cx: x, cy: y, r: 4, fill: colour }));
    for (const [dst, cause] of copies) {
      const end = xOf(dst), back = end > x ? -10 : 10;
      const mark = cause
        ? { d: `M${end - 5} ${y - 5}l10 10m0 -10l-10 10`, stroke: COLOUR.vermilion, "stroke-width": 2.5 }
        : { d: `M${end} ${y}l${back} -5v10z`, fill: colour };
      svg.append(shape("path", mark, shape("title", {}, cause ? `Dropped: ${cause}` : "Received")));
    }
  });
  if (left_out) text(left_out, MARGIN, height - ROW / 2, { fill: COLOUR.soft });
  return svg;
}

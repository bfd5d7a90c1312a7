// The radio's links: where they come from, and which are drawn. A link is { a, b, out, back }, where
// `out` goes from a to b. Each direction is { rssi_dbm, pdr }, or null if it does not exist.

const GOOD_PDR = 0.9, POOR_PDR = 0.1;
const ONE_SIDED_PDR = 0.5; // the least difference between the directions, unless one delivers nothing
const MOST_LINKS_DRAWN = 1500;
const MOST_ON_A_DISC = 3000; // nodes, among which all links are looked for

const pdrOf = (direction) => direction?.pdr ?? 0;
const qualityOf = (pdr) => (pdr >= GOOD_PDR ? "good" : pdr >= POOR_PDR ? "fair" : "poor");
const reversed = ({ a, b, out, back }) => ({ a: b, b: a, out: back, back: out });

function isOneSided({ out, back }) {
  const difference = Math.abs(pdrOf(out) - pdrOf(back)) + 1e-9;
  return difference >= (pdrOf(out) && pdrOf(back) ? ONE_SIDED_PDR : POOR_PDR);
}

/** The links at the start, as orchestrator/views/link_table.py packs them. */
class LinkTable {
  constructor({ columns, left_out, problem }) {
    Object.assign(this, { columns, hasAll: !problem });
    this.remark = problem ?? (left_out ? `To keep this page small, the ${counted(left_out)} weakest are left out.` : "");
  }

  /** Calls `visit` with both ends of each link, and a key for `link`. */
  each(visit) {
    const [firsts = [], steps] = this.columns ?? [];
    for (let row = 0, b = 0; row < firsts.length; row++) visit(firsts[row], (b += steps[row]), row);
  }

  link(a, b, row) {
    const direction = (place) => {
      const [rssi_dbm, share] = [this.columns[place][row], this.columns[place + 1][row]];
      return share < 0 ? null : { rssi_dbm, pdr: share / 100 };
    };
    return { a, b, out: direction(2), back: direction(4) };
  }

  of(id, { moved }) {
    if (this.kept?.id !== id) {
      const links = [];
      this.each((a, b, row) => (a === id ? links.push(this.link(a, b, row)) : b === id && links.push(reversed(this.link(a, b, row)))));
      this.kept = { id, links };
    }
    return moved.has(id) ? [] : this.kept.links.filter(({ b }) => !moved.has(b));
  }
}

/** They follow from the true distance, as in network/phy/propagation/disc.py. */
class DiscLinks {
  constructor(scene) {
    Object.assign(this, { scene, hasAll: scene.nodes.length <= MOST_ON_A_DISC, remark: "", arePresent: true });
    this.starts = [scene.sink, ...scene.nodes].map((at, place) => this.truly(place + SINK, at));
  }

  truly(id, [x, y]) {
    const [east_m, north_m] = this.scene.offsets_m?.[id] ?? [0, 0];
    return [x + east_m, y + north_m];
  }

  each(visit) {
    const { starts } = this, most = this.scene.radio_range_m ** 2;
    for (let i = 0; i < starts.length; i++) {
      for (let j = i + 1; j < starts.length; j++) {
        const squared = (starts[i][0] - starts[j][0]) ** 2 + (starts[i][1] - starts[j][1]) ** 2;
        if (squared <= most) visit(i + SINK, j + SINK, Math.sqrt(squared));
      }
    }
  }

  link(a, b, apart_m) {
    const { sensitivity_dbm, path_loss, near_m } = this.scene.disc, share = Math.max(apart_m, near_m) / this.scene.radio_range_m;
    const out = { rssi_dbm: Math.round(sensitivity_dbm - 10 * path_loss * Math.log10(share)), pdr: 1 };
    return { a, b, out, back: out };
  }

  of(id, model) {
    const [x, y] = this.truly(id, model.position(id)), links = [];
    for (let other = SINK; other < this.scene.nodes.length; other++) {
      const at = model.moved.has(other) ? this.truly(other, model.position(other)) : this.starts[other - SINK];
      const apart_m = Math.hypot(at[0] - x, at[1] - y);
      if (other !== id && apart_m <= this.scene.radio_range_m) links.push(this.link(id, other, apart_m));
    }
    return links;
  }
}

/** An even sample of the links in view, and how many there are in view. */
function linksInView(source, view, { moved }) {
  const isSeen = [view.scene.sink, ...view.scene.nodes].map((at, place) => (moved.has(place + SINK) ? NaN : Number(view.isOnScreen(view.toScreen(at)))));
  const endsSeen = (a, b) => isSeen[a - SINK] + isSeen[b - SINK], links = [];
  let total = 0, inside = 0, due = 0;
  source.each((a, b) => ((total += endsSeen(a, b) > 0), (inside += endsSeen(a, b) === 2)));
  // The links that leave the window go first, so that zooming in shows more of the others.
  const [least, among] = total > MOST_LINKS_DRAWN && inside > MOST_LINKS_DRAWN / 10 ? [2, inside] : [1, total];
  source.each((a, b, key) => {
    if (!(endsSeen(a, b) >= least) || (due += Math.min(among, MOST_LINKS_DRAWN)) < among) return;
    due -= among;
    links.push(source.link(a, b, key));
  });
  return { links, total };
}

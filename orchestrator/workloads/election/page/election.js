// The dashboard's tiles and chart for an election.

Model.prototype.on_leading = function (t, _, count, named) {
  this.leading = { count, named };
};

function leaderTile({ count, named }) {
  const title = named.map(([id, term]) => nameOf(id) + (term && ` (${term})`)).join(", ");
  const [id, term] = named[0] ?? [];
  if (count === 1) return { value: nameOf(id), tileLabel: `leads ${term}`.trim(), title };
  return count ? { value: `${counted(count)} nodes`, tileLabel: "lead at once", title } : { value: "no node", tileLabel: "leads" };
}

LAYERS.push({
  begin: (model) => Object.assign(model, { leading: { count: 0, named: [] } }),

  tiles: ({ leading, score: { leaderless_s, elections } }) => [
    { id: "election-leader", ...leaderTile(leading) },
    { id: "leaderless", label: "without a leader", value: leaderless_s == null ? "–" : seconds(leaderless_s), title: "In all, since the warm-up" },
    { id: "elections", label: "elections", value: elections == null ? "–" : counted(elections), title: "Since the warm-up" },
  ],

  charts: ({ series }) => [
    { id: "leaderless", label: "time without a leader", points: series.leaderless_s, format: seconds, colour: COLOUR.vermilion },
    { id: "elections", label: "elections", points: series.elections, format: counted, colour: COLOUR.blue },
  ],
});

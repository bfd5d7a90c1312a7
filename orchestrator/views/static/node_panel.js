// The panel of the selected node: its role, battery, flash and last messages.

const MOST_SAVED_SHOWN = 6;

function roleWords(model, marks, id) {
  const part = model.parts(marks).get(id), every_s = model.listening[id];
  if (part) return part.look.label + (part.detail ? ` (${part.detail})` : "");
  const look = id === SINK ? LOOKS.plain : model.restingLook(id);
  if (look === LOOKS.plain) return "Running";
  return look.label + (look === LOOKS.asleep && every_s ? `, but listens every ${brief(every_s)} s` : "");
}

function showNode(model, view) {
  const id = view.selected, panel = byId("node");
  panel.hidden = id === null;
  if (id === null) return;
  const given = model.scene.names?.[id], offset_m = model.scene.offsets_m?.[id];
  setText("node-name", capital(nameOf(id)) + (given === undefined ? "" : ` (“${given}”)`));
  setText("node-role", roleWords(model, view.marks, id));
  setText("node-place", model.places.get(id) ?? "");
  setText("node-offset", offset_m ? `${metres(Math.hypot(...offset_m))} from where it is believed to be` : "");
  setText("node-battery", id === SINK ? "On mains power" : `Battery ${percent(model.charge(id))}, ${joules(model.spent[id])} spent`);
  const saved = [...(model.flash.get(id) ?? [])].map(([key, value]) => (value === null ? key : `${key} = ${value}`));
  if (saved.length > MOST_SAVED_SHOWN) saved.splice(MOST_SAVED_SHOWN, Infinity, `and ${saved.length - MOST_SAVED_SHOWN} more`);
  byId("node-flash").replaceChildren(...(saved.length ? saved : ["Empty"]).map((line) => element("li", "", line)));
  const lines = (model.messages.get(id) ?? []).toReversed().map(({ t, words, text, cause, count }) => {
    const heading = words + (count > 1 ? ` ×${count}` : "") + (cause ? `: dropped (${causeWords(cause)})` : "");
    return element("li", cause ? "dropped" : "", element("time", "", `${t.toFixed(2)} s`), element("span", "", heading, " ", element("small", "", text)));
  });
  byId("node-messages").replaceChildren(...(lines.length ? lines : [element("li", "", "None lately")]));
}

// The controls.

const figures = {
  overview: { draw: drawOverview, at: inOverview },
  condensed: { draw: drawCondensed, at: inCondensed },
  figure: { draw: drawDendrogram, at: inDendrogram },
};
let pressed = null;

function draw(...ids) {
  for (const id of ids.length ? ids : Object.keys(figures)) {
    const width = byId(id).clientWidth;  // 0 while it is hidden.
    if (width) figures[id].box = figures[id].draw(byId(id), Math.max(width, 700), devicePixelRatio);
  }
  byId("unzoom").disabled = view.to - view.from === n;
}

function zoom(from, to) {
  Object.assign(view, { from: Math.max(from, 0), to: Math.min(to, n) });
  draw("figure");
}

function select(module) {
  const rows = module.members.filter((v) => module.parent || view.core[v]).map((v) => data.starts[v]).sort((a, b) => a - b);
  zoom(rows[0] - 3, rows.at(-1) + 4);
  openModule(module);
  byId("panel").focus({ preventScroll: true });
}

function show() {
  const held = view.modules.reduce((sum, module) => sum + module.members.length, 0), count = view.modules.length;
  const how = view.threshold === null ? "" : ` at a threshold of ${bits(view.threshold)} bits`;
  byId("headline").textContent = `${counted(count, words.module)}${how}, holding `
    + `${held.toLocaleString("en")} of ${counted(n, words.variable)}`
    + `${view.submodules.length ? `, with ${counted(view.submodules.length, "submodule")}` : ""}.`
    + (data.ofCommunities && !count && view.threshold === null ? " No division is better than chance." : "");
  byId("threshold-reading").textContent = view.threshold === null ? "" : reading(view.threshold);
  byId("uncut").disabled = view.threshold === null;
  byId("every").parentNode.hidden = count <= view.featured.length;
  byId("every-label").textContent = count > MAX_BLOCKS ? `Show the ${MAX_BLOCKS} largest ${words.modules}` : `Show all ${count} ${words.modules}`;
  byId("overview-caption").textContent = overviewCaption(count);
  closeModule();
  showTable();
  showTraits();
  draw();
}

function overviewCaption(count) {
  const some = count > view.featured.length && !view.every ? `${view.featured.length} of the ${count} ${words.modules}: the largest, and those with the surest titles or traits. ` : "";
  if (!hasSamples) return `${some}${heat ? `Rows and columns are the ${words.variable}s, grouped by ${words.module}. ` : ""}Click a ${words.module} to open it.`;
  return some + (count ? "Related modules are together, larger ones are taller, and genes go by falling membership. "
      + "Titles are bold; other modules go by their hubs. Click a module to open it. " : "With no module, all variables are in the tree's order. ")
    + (data.adjusted ? "Values are those before the adjustment. " : "")
    + (data.cells > data.samples.length ? `Columns are ${data.samples.length} of the ${data.cells.toLocaleString("en")} cells. ` : "")
    + (data.pooled ? "Neighbouring samples are averaged, under the traits of the first. " : "");
}

function recut() {
  const threshold = byId("threshold").valueAsNumber;
  const cut = !Number.isNaN(threshold);
  Object.assign(view, cut ? cutModules(threshold, byId("min-size").valueAsNumber || 1) : asFound);
  // The slider moves through the levels by rank, as they can span many magnitudes.
  byId("slider").value = cut ? (1000 * levels.filter((level) => level <= threshold).length) / levels.length : 0;
  show();
}

function search() {
  const wanted = byId("search").value.trim().toLowerCase(), found = [];
  data.names.forEach((name, variable) => {
    if (name.toLowerCase() === wanted) found.unshift(variable);
    else if (wanted && name.toLowerCase().includes(wanted)) found.push(variable);
  });
  const go = (variable) => {
    const module = view.modules[view.labels[variable]];
    view.marked = variable;
    zoom(data.starts[variable] - 20, data.starts[variable] + 21);
    if (module) openModule(module);
    else closeModule();
  };
  const buttons = found.slice(0, 4).map((v) => element("button", { onclick: () => go(v) }, `${data.names[v]}: ${describe(v)}`));
  const named = (each) => wanted && (each.path?.toLowerCase() === wanted || each.title?.toLowerCase().includes(wanted));
  const groups = [...view.modules, ...view.submodules].filter(named);
  buttons.push(...groups.slice(0, 4).map((each) => element("button", { onclick: () => select(each) }, `${nameOf(each)}: ${labelOf(each)}`)));
  const more = found.length + groups.length - buttons.length;
  byId("matches").replaceChildren(...buttons, more ? `and ${more} more` : wanted && !buttons.length ? "No such name." : "");
  if (found.length) return go(found[0]);
  view.marked = -1;
  if (groups.length) return openModule(groups[0]);
  closeModule();
  zoom(0, n);
}

function save(name, blob) {
  element("a", { href: URL.createObjectURL(blob), download: name }).click();
}

function saveTable() {
  const cell = (name) => `"${inert(name).replaceAll('"', '""')}"`;
  const rows = data.names.map((name, v) => `${cell(name)}\t${view.labels[v]}\t${v}\t${view.smallest[v]?.path ?? ""}\n`);
  save("modules.tsv", new Blob(["variable\tmodule\tindex\tsubmodule\n", ...rows]));
}

function saveFigure(id, name) {
  const canvas = element("canvas", {});
  figures[id].draw(canvas, 1140, 3);
  canvas.toBlob((blob) => save(name, blob));
}

function pointAt(event) {
  const { id, clientWidth } = event.target, { box, at } = figures[id], scale = box.width / clientWidth;
  return { ...at(box, event.offsetX * scale, event.offsetY * scale), y: event.offsetY * scale };
}

for (const id of Object.keys(figures)) {
  byId(id).onmousemove = (event) => {
    const tip = byId("tip"), { text } = pointAt(event);
    Object.assign(tip, { hidden: !text, textContent: text });
    tip.style.left = `${Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20)}px`;
    tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight)}px`;
  };
  byId(id).onmouseleave = () => (byId("tip").hidden = true);
  byId(id).onmousedown = (event) => (pressed = pointAt(event).y);
  byId(id).onmouseup = (event) => {
    const { module, y } = pointAt(event);
    if (id === "figure" && pressed !== null && Math.abs(y - pressed) > 4) {
      const rows = [y, pressed].map((each) => rowAt(figures.figure.box, each));
      zoom(Math.min(...rows, n - 1), Math.max(...rows, 0) + 1);
    } else if (module) select(module);
    else closeModule();
    pressed = null;
  };
}
byId("slider").oninput = () => {
  const level = levels[Math.round((1 - byId("slider").value / 1000) * (levels.length - 1))];
  byId("threshold").value = Math.min(level ?? 0, data.end).toPrecision(4);
  Object.assign(view, cutModules(byId("threshold").valueAsNumber, byId("min-size").valueAsNumber || 1));
  show();
};
byId("threshold").oninput = byId("min-size").oninput = recut;
byId("uncut").onclick = () => {
  byId("threshold").value = "";
  recut();
};
byId("unzoom").onclick = () => zoom(0, n);
byId("full").onclick = () => {
  const full = byId("full-part").hidden;
  [byId("full-part").hidden, byId("condensed-part").hidden] = [!full, full];
  byId("full").textContent = full ? "Condensed tree" : "Full dendrogram";
  draw("figure", "condensed");
};
byId("every").onchange = () => {
  view.every = byId("every").checked;
  show();
};
byId("order").append(...(data.orders ?? []).map(([phrase]) => element("option", {}, phrase)));
byId("order").parentNode.hidden = !hasSamples;
byId("order").onchange = () => {
  view.columns = data.orders[byId("order").selectedIndex][1];
  show();
};
byId("search").oninput = search;
byId("save-table").onclick = saveTable;
byId("save-overview").onclick = () => saveFigure("overview", "modules.png");
byId("save-figure").onclick = () => saveFigure("figure", "dendrogram.png");
addEventListener("resize", () => draw());
addEventListener("keydown", (event) => event.key === "Escape" && closeModule());

const warnings = byId("notices").children.length, dropped = byId("dropped").children.length;
byId("warnings").textContent = [warnings && counted(warnings, "notice"), dropped && `${counted(dropped, "sample")} left out`].filter(Boolean).join(", ");
byId("warnings").href = warnings ? "#notices" : "#dropped-part";
const source = data.ofCommunities ? "This is the hierarchy of the reweighted graph. " : "";
byId("condensed-caption").textContent = `${source}Going up, ${words.variable}s must share more multivariate mutual information (MMI) to stay `
  + `together, so each branch sheds them and narrows. Colour marks a ${words.module}'s core. Both scales are square roots.`;
byId("caption").textContent = `${source}Clusters further right share more multivariate mutual information (MMI). `
  + `The strip gives each ${words.variable}'s ${words.module}: full width in the core, half width if assigned to it. `
  + (heat && heat.shape[0] < n ? `Neighbouring ${words.variable}s are pooled in the matrix. ` : "")
  + `Drag down the figure to zoom, or click a ${words.module}. A cut changes the ${words.modules} on the whole page.`;
if (data.ofCommunities) byId("search").placeholder = "name or title";
show();

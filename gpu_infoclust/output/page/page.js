// The controls, the profiles and the table. Names only ever enter the page as text nodes.

const byId = (id) => document.getElementById(id);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const MOST_ROWS = 300, MOST_PROFILES = 12;
const view = { rows: order, grouped: false, from: 0, to: n, marked: -1, ...foundModules() };
const sorting = { column: 0, direction: 1 };
let box, pressed = null;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function swatch(module) {
  return element("span", { className: "swatch", style: `background: ${colourOf(module.id)}` });
}

function profileChart(module) {
  const values = profileOf(module), reach = 1.05 * (Math.max(...values.map(Math.abs)) || 1);
  const points = values.map((value, i) => `${i} ${(-value / reach).toFixed(3)}`).join("L");
  const stroke = 'fill="none" vector-effect="non-scaling-stroke"';
  return element("div", {
    innerHTML: `<svg viewBox="0 -1 ${Math.max(values.length - 1, 1)} 2" preserveAspectRatio="none">
      <path d="M0 0H${values.length}" stroke="#d5dae1" ${stroke}/>
      <path d="M${points}" stroke="${colourOf(module.id)}" stroke-width="1.4" ${stroke}/></svg>`,
  });
}

function draw() {
  box = drawFigure(byId("figure"), Math.max(byId("figure").clientWidth, 600), devicePixelRatio, view);
  byId("unzoom").disabled = view.to - view.from === view.rows.length;
}

function zoom(from, to, marked = -1) {
  Object.assign(view, { from: Math.max(from, 0), to: Math.min(to, view.rows.length), marked });
  draw();
}

function select(module) {
  const shown = module.members.filter((v) => view.grouped || view.core[v]);
  const names = module.members.map((v) => data.names[v] + (view.core[v] ? "" : " (adopted)"));
  byId("members").replaceChildren(element("b", {}, `Module ${module.id}: `), names.join(", "));
  zoom(view.rows.indexOf(shown[0]) - 3, view.rows.indexOf(shown.at(-1)) + 4);
  byId("figure").scrollIntoView({ block: "nearest" });
}

function describe(variable) {
  const module = view.labels[variable];
  if (module < 0) return "in no module";
  return `${view.core[variable] ? "in" : "adopted by"} module ${module}`;
}

function columnsOfTable() {
  const root = levels.at(-1), segregation = (m) => (m.level > root ? 1 - root / m.level : 0);
  const hubs = (m) => m.hubs.map((v) => data.names[v]).join(", ");
  const level = (m) => (m.exact ? "" : "\u2265 ") + bits(m.level);
  return [
    ["Module", (m) => m.id, (m) => [swatch(m), m.id]],
    ["Size", (m) => m.members.length],
    ["Core", (m) => m.core, (m) => [m.cores > 1 ? `${m.core}, in ${m.cores} clusters` : m.core]],
    ["Level (bits)", (m) => m.level, (m) => [level(m)]],
    ["Segregation", segregation, (m) => [(m.exact ? "" : "\u2248 ") + segregation(m).toFixed(2)]],
    view.modules[0]?.support !== undefined && ["Support", (m) => m.support, (m) => [m.support.toFixed(2)]],
    ["Hubs", hubs],
    hasSamples && ["Eigengene", (m) => m.id, (m) => [profileChart(m)]],
  ].filter(Boolean);
}

function showTable() {
  const columns = columnsOfTable(), key = (columns[sorting.column] ?? columns[0])[1];
  const headings = columns.map(([title], column) => {
    const sort = () => {
      Object.assign(sorting, { column, direction: column === sorting.column ? -sorting.direction : 1 });
      showTable();
    };
    const ariaSort = column !== sorting.column ? null : sorting.direction > 0 ? "ascending" : "descending";
    return element("th", { onclick: sort, onkeydown: (e) => e.key === "Enter" && sort(), tabIndex: 0, ariaSort }, title);
  });
  const sorted = [...view.modules].sort((a, b) => sorting.direction * ((key(a) > key(b)) - (key(a) < key(b))));
  const rows = sorted.slice(0, MOST_ROWS).map((module) =>
    element("tr", { onclick: () => select(module) },
      ...columns.map(([, value, shown]) => element("td", {}, ...(shown?.(module) ?? [value(module)])))));
  byId("modules").tHead.replaceChildren(element("tr", {}, ...headings));
  byId("modules").tBodies[0].replaceChildren(...rows);
  byId("modules").hidden = !rows.length;
  byId("table-note").textContent = !rows.length ? "There is no module."
    : "Click a heading to sort, and a row to list its members and zoom to its core."
      + (sorted.length > MOST_ROWS ? ` The first ${MOST_ROWS} of ${sorted.length} are shown.` : "");
}

function show() {
  const held = view.modules.reduce((sum, module) => sum + module.members.length, 0);
  const how = view.threshold === null ? "" : ` at a threshold of ${bits(view.threshold)} bits`;
  byId("headline").textContent = `${counted(view.modules.length, "module")}${how}, holding `
    + `${held.toLocaleString("en")} of ${counted(n, "variable")}.`;
  byId("uncut").disabled = view.threshold === null;
  byId("members").replaceChildren();
  byId("profiles-section").hidden = !hasSamples || !view.modules.length;
  byId("profiles-note").textContent = "The first principal component of each of the largest modules, "
    + "across the samples in the heatmap's order."
    + (view.threshold === null ? "" : " For a cut they are approximate; gpu-infoclust cut gives them exactly.");
  byId("profiles").replaceChildren(...view.modules.slice(0, hasSamples ? MOST_PROFILES : 0).map((module) =>
    element("div", {}, swatch(module), `Module ${module.id}, ${counted(module.members.length, "variable")}`,
      profileChart(module))));
  showTable();
  arrange();
}

function arrange() {
  const grouped = byId("grouped").checked && view.modules.length > 0, same = !grouped && !view.grouped;
  Object.assign(view, { grouped, rows: grouped ? view.modules.flatMap((module) => module.members) : order });
  if (same) draw();
  else zoom(0, n);
}

function recut() {
  const threshold = byId("threshold").valueAsNumber;
  const cut = !Number.isNaN(threshold);
  Object.assign(view, cut ? cutModules(threshold, byId("min-size").valueAsNumber || 1) : foundModules());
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
    if (!view.rows.includes(variable)) byId("grouped").click();
    zoom(view.rows.indexOf(variable) - 20, view.rows.indexOf(variable) + 21, variable);
  };
  const buttons = found.slice(0, 6).map((v) => element("button", { onclick: () => go(v) }, `${data.names[v]}: ${describe(v)}`));
  const rest = found.length > 6 ? `and ${found.length - 6} more` : wanted && !found.length ? "No such name." : "";
  byId("matches").replaceChildren(...buttons, rest);
  if (found.length) go(found[0]);
  else zoom(0, n);
}

function save(name, blob) {
  element("a", { href: URL.createObjectURL(blob), download: name }).click();
}

function saveTable() {
  const cell = (name) => `"${/^\s*[=+\-@]|^[\t\r]/.test(name) ? "'" : ""}${name.replaceAll('"', '""')}"`;
  const rows = data.names.map((name, v) => `${cell(name)}\t${view.labels[v]}\t${v}\n`);
  save("modules.tsv", new Blob(["variable\tmodule\tindex\n", ...rows]));
}

function rowAt(event) {
  const y = (event.offsetY * box.width) / byId("figure").clientWidth;
  return view.from + Math.floor((y - box.top) / box.rowHeight);
}

byId("figure").onmousemove = (event) => {
  const row = rowAt(event), tip = byId("tip"), variable = view.rows[row];
  tip.hidden = row < view.from || row >= view.to;
  if (tip.hidden) return;
  tip.textContent = `${data.names[variable]}\n${describe(variable)}\nfirst joins at ${bits(ownLevel(variable))} bits`;
  tip.style.left = `${Math.min(event.offsetX + 14, byId("figure").clientWidth - tip.offsetWidth)}px`;
  tip.style.top = `${event.offsetY + 14}px`;
};
byId("figure").onmouseleave = () => (byId("tip").hidden = true);
byId("figure").onmousedown = (event) => (pressed = { row: rowAt(event), y: event.offsetY });
byId("figure").onmouseup = (event) => {
  const row = rowAt(event), module = view.modules[view.labels[view.rows[row]]];
  if (pressed && Math.abs(event.offsetY - pressed.y) > 4) {
    zoom(Math.min(row, pressed.row, view.rows.length - 1), Math.max(row, pressed.row, 0) + 1);
  } else if (module) select(module);
  pressed = null;
};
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
byId("grouped").onchange = arrange;
byId("grouped").parentNode.hidden = !hasSamples;
byId("search").oninput = search;
byId("save-table").onclick = saveTable;
byId("save-figure").onclick = () => {
  const canvas = element("canvas", {});
  drawFigure(canvas, 1140, 3, view);
  canvas.toBlob((blob) => save("figure.png", blob));
};
addEventListener("resize", draw);

byId("caption").textContent = "Clusters further right share more multivariate mutual information (MMI). "
  + "The strip gives each variable's module: full width in the core, half width if adopted. "
  + (data.pooled ? "Neighbouring samples are averaged. " : "")
  + (heat && heat.shape[0] < n ? "Neighbouring variables are pooled in the matrix. " : "")
  + "Drag down the figure to zoom, or click a module.";
show();

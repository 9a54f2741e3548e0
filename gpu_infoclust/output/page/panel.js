// One module: its eigengene, traits, gene sets, submodules and genes.

const MAX_LISTED = 3000;
const rate = (fdr) => (fdr < 1e-300 ? "< 1e-300" : fdr < 0.001 ? fdr.toExponential(0) : fdr.toPrecision(1));
const signed = (value) => value.toFixed(2).replace("-", "\u2212");
const percent = (share) => `${Math.round(100 * share)}%`;
const effectOf = (test) => `${test.measure === "eta" ? "\u03b7" : "r"} = ${signed(test.effect)}`;

function rowsOf(rows) {
  return element("table", {}, ...rows.map((row) => element("tr", {}, ...row.map((text) => element("td", {}, text)))));
}

function eigengeneChart(module) {
  const canvas = element("canvas", { role: "img", ariaLabel: "The eigengene over the samples" }), values = profileOf(module);
  const track = data.tracks[Math.min(byId("order").selectedIndex, data.tracks.length - 1)], left = 24, width = 366;
  const context = begin(canvas, left + width, track ? 130 : 112, 2 * devicePixelRatio);
  const low = Math.min(...values, -1), high = Math.max(...values, 1), y = (value) => 6 + (100 * (high - value)) / (high - low);
  const step = width / view.columns.length;
  context.fillStyle = colourOf(module.id);
  view.columns.forEach((column, i) => context.fillRect(left + i * step, y(0), step > 3 ? 0.8 * step : step, y(values[column]) - y(0)));
  line(context, left, y(0), left + width, y(0), GREY);
  for (const tick of new Set([Math.ceil(low), 0, Math.floor(high)])) {
    if (!tick || Math.abs(y(tick) - y(0)) > 11) label(context, `${tick}`.replace("-", "\u2212"), left - 5, y(tick), "right", SOFT);
  }
  if (track) drawTrack(context, track, left, 113, width, TRACK);
  const along = data.orders[byId("order").selectedIndex][0], note = `In standard deviations, over the samples ${along}.`;
  return [canvas, element("p", { className: "note" }, note, track ? ` The strip is ${track.name}.` : "")];
}

function traitRows(module) {
  const tests = module.tests.filter((test) => test.significant);
  if (!tests.length) return "It is associated with none.";
  const words = (test) => test.trait + (test.highest && `, highest in ${test.highest}`) + (test.restsOn && ` (rests on ${test.restsOn})`);
  const rows = tests.slice(0, 8).map((test) => [words(test), effectOf(test), `FDR ${rate(test.fdr)}`]);
  return rowsOf(tests.length > 8 ? [...rows, [`and ${tests.length - 8} more in ${module.parent ? "submodule_" : ""}traits.tsv`]] : rows);
}

function studyRows(module) {
  if (data.ofCommunities) return rowsOf(module.studies.map(([, name, , mean]) => [name, `mean ${heat.kind} ${bits(mean)}`]));
  return rowsOf(module.studies.map(([, name, level, r]) => [name, `at least ${inBits(level ?? Infinity)}`, `mean r = ${signed(r)}`]));
}

function setRows(module) {
  const rows = module.sets.map(([title, overlap, size, fdr]) => [title, `${overlap} of ${size}`, `FDR ${rate(fdr)}`]);
  return rows.length ? rowsOf(rows) : "None is enriched.";
}

async function copyGenes(module, button) {
  const text = module.members.map((variable) => inert(data.names[variable].replace(/[\t\r\n]/g, " "))).join("\n");
  let done = true;
  try {
    await navigator.clipboard.writeText(text);
  } catch {  // Some browsers keep that from a local file.
    const area = byId("panel").appendChild(element("textarea", { value: text }));
    area.select();
    done = document.execCommand("copy");
    area.remove();
  }
  button.textContent = done ? `Copied ${module.members.length.toLocaleString("en")}` : "The browser refused";
}

function submoduleList(module) {
  return module.children.map((child) => {
    const className = child.members.includes(view.marked) ? "marked" : "";
    const text = `${child.path} ${labelOf(child)} (${child.members.length.toLocaleString("en")})`;
    return element("li", {}, element("button", { className, onclick: () => select(child) }, text),
      element("ul", {}, ...submoduleList(child)));
  });
}

function strengthOf(module) {
  const size = counted(module.members.length, words.variable);
  if (module.parent) {
    const up = element("button", { className: "up", onclick: () => select(module.parent) }, nameOf(module.parent).replace(/^./, (c) => c.toLowerCase()));
    return [`${size} of `, up, `. Given its eigengene, they correlate at r = ${signed(module.correlation)} on average.`];
  }
  const cores = module.cores > 1 ? `${module.cores} cores of ${module.core} in all` : `a core of ${module.core}`;
  return [`${size}, with ${cores} that shares ${module.exact ? "" : "at least "}${inBits(module.level)}.`,
    module.share === undefined ? "" : ` ${percent(module.share)} of their weight stays within it.`,
    module.support === undefined ? "" : ` Support under resampling: ${module.support.toFixed(2)}.`];
}

function openModule(module) {
  const part = (title, ...content) => [element("h3", {}, title), ...content];
  const genes = module.members.slice(0, MAX_LISTED).map((variable, place) => {
    const className = `${module.parent || view.core[variable] ? "" : "adopted"} ${variable === view.marked ? "marked" : ""}`;
    const r = module.memberships?.[place] ?? (view.threshold === null ? data.memberships?.[variable] : null);
    return element("li", { className }, data.names[variable], " ", element("small", {}, r == null ? "" : signed(r)));
  });
  const more = module.members.length - genes.length;
  const copy = element("button", { id: "copy", onclick: () => copyGenes(module, copy) }, `Copy ${words.member}s`);
  byId("panel").replaceChildren(
    element("h2", {}, element("button", { id: "close", onclick: closeModule }, "Close"), swatch(module), nameOf(module), module.title ? `: ${module.title}` : ""),
    module.flag ? element("p", { className: "flag" }, `May be an artefact: ${module.flag}.`) : "",
    element("p", {}, ...strengthOf(module)),
    element("p", {}, element("b", {}, "Hubs: "), hubsOf(module, 5)),
    ...(hasSamples ? part(view.threshold === null ? "Eigengene" : "Eigengene, approximately", ...eigengeneChart(module)) : []),
    ...(module.studies?.length ? part(data.ofCommunities ? "In each subject" : "In each study", studyRows(module)) : []),
    ...(module.tests ? part("Traits", traitRows(module)) : []),
    ...(module.sets ? part(capital(words.sets), setRows(module)) : []),
    ...(module.children?.length ? part("Submodules", element("ul", { id: "submodules" }, ...submoduleList(module))) : []),
    element("h3", {}, copy, "Members"),
    element("p", { className: "note" }, data.memberships && view.threshold === null ? `With their correlation to the ${words.eigengene}.${module.parent ? "" : " Those outside the core are in italics."}` : ""),
    element("ul", { id: "members" }, ...genes),
    more ? `and ${more.toLocaleString("en")} more, which are copied too` : "",
  );
  Object.assign(byId("panel"), { hidden: false, scrollTop: 0 });
}

function closeModule() {
  byId("panel").hidden = true;
}

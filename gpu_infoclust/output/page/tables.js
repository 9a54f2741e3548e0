// The table of modules, and the heatmap of modules against traits.

const MAX_ROWS = 300, MAX_ASSOCIATED = 15, MAX_TRAITS = 60;
const sorting = { column: 0, direction: 1 }, expanded = new Set();

function profileChart(module) {
  const values = view.columns.map((column) => profileOf(module)[column]), reach = 1.05 * (Math.max(...values.map(Math.abs)) || 1);
  const points = values.map((value, i) => `${i} ${(-value / reach).toFixed(3)}`).join("L");
  const stroke = 'fill="none" vector-effect="non-scaling-stroke"';
  return element("div", {
    innerHTML: `<svg viewBox="0 -1 ${Math.max(values.length - 1, 1)} 2" preserveAspectRatio="none">
      <path d="M0 0H${values.length}" stroke="#d5dae1" ${stroke}/>
      <path d="M${points}" stroke="${colourOf(module.id)}" stroke-width="1.4" ${stroke}/></svg>`,
  });
}

function columnsOfTable() {
  const root = levels.at(-1), segregation = (m) => (m.level > root ? 1 - root / m.level : 0);
  const all = [...view.modules, ...view.submodules];
  const level = (m) => (m.exact ? "" : "\u2265 ") + bits(m.level);
  const toggle = (m) => (event) => {
    event.stopPropagation();
    expanded.delete(m) || expanded.add(m);
    showTable();
  };
  const expander = (m) => element("button", { onclick: toggle(m), onkeydown: (event) => event.stopPropagation(), ariaExpanded: `${expanded.has(m)}` },
    `${expanded.has(m) ? "Hide" : "Show"} ${descendants(m).length}`);
  const path = (m) => "\u2003".repeat(m.path.split(".").length - 1) + m.path;
  // Each column has a heading, a key to sort by, perhaps what to show, and whether submodules have it.
  return [
    [capital(words.module), (m) => m.id, (m) => (m.parent ? [path(m)] : [swatch(m), m.id]), true],
    ["Size", (m) => m.members.length, null, true],
    ["Core", (m) => m.core, (m) => [m.cores > 1 ? `${m.core}, in ${m.cores} clusters` : m.core]],
    [`${capital(words.level)} (bits)`, (m) => m.level, (m) => [level(m)]],
    data.pairs && ["Like r", (m) => m.level, (m) => [correlationOf(m.level).toFixed(2)]],
    ["Segregation", segregation, (m) => [(m.exact ? "" : "\u2248 ") + segregation(m).toFixed(2)]],
    view.modules[0]?.share !== undefined && ["Within", (m) => m.share, (m) => [percent(m.share)]],
    view.modules[0]?.support !== undefined && ["Support", (m) => m.support, (m) => [m.support.toFixed(2)]],
    all.some((m) => m.title) && ["Title", (m) => m.title || "\uffff", (m) => [m.title], true],
    ["Hubs", (m) => hubsOf(m, 5), null, true],
    hasSamples && ["Eigengene", (m) => m.id, (m) => [profileChart(m)], true],
    all.some((m) => m.flag) && ["Flag", (m) => m.flag || "\uffff", (m) => [element("span", { className: "flag" }, m.flag)], true],
    view.submodules.length && ["Submodules", (m) => descendants(m).length, (m) => (m.children.length ? [expander(m)] : [])],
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
  const listed = sorted.slice(0, MAX_ROWS).flatMap((module) => [module, ...(expanded.has(module) ? descendants(module) : [])]);
  const rows = listed.map((module) =>
    element("tr", { ...opener(module), className: module.parent ? "nested" : "" },
      ...columns.map(([, value, shown, nested]) => element("td", {}, ...(module.parent && !nested ? [] : shown?.(module) ?? [value(module)])))));
  byId("modules").tHead.replaceChildren(element("tr", {}, ...headings));
  byId("modules").tBodies[0].replaceChildren(...rows);
  byId("modules").hidden = !rows.length;
  byId("table-note").textContent = !rows.length ? `There is no ${words.module}.`
    : `Click a heading to sort, and a row to open its ${words.module}.`
      + (data.ofCommunities ? " Integration is the MMI of its core in the reweighted graph. Segregation is 1 where that graph falls apart." : "")
      + (view.modules[0].share !== undefined ? " \u201cWithin\u201d is the share of its nodes' weight that stays within it." : "")
      + (data.pairs ? " \u201cLike r\u201d is the correlation of a pair that shares as many bits as the core." : "")
      + (sorted.length > MAX_ROWS ? ` The first ${MAX_ROWS} of ${sorted.length} are shown.` : "");
}

function opener(module) {
  return { onclick: () => select(module), onkeydown: (event) => event.key === "Enter" && select(module), tabIndex: 0 };
}

function traitCell(test, roomy) {
  if (!test) return element("td", {});
  const style = `background: rgb(${shade(test.effect, DIVERGING)}); color: ${Math.abs(test.effect) > 0.75 ? "#fff" : INK}`;
  const title = `${test.trait}: ${effectOf(test)}, FDR ${rate(test.fdr)}, ${counted(test.samples, "sample")}`;
  const text = signed(test.effect).replace("0.", ".") + (test.restsOn ? "?" : "")
    + (roomy && test.measure === "eta" ? ` ${test.highest}` : "");
  return element("td", { style, title }, test.significant ? text : "");
}

// The modules of the first figure, and then the others that are most significantly associated with a trait.
function showTraits() {
  const shown = Boolean(data.associations.length) && view.threshold === null;
  byId("traits-section").hidden = byId("traits-link").hidden = !shown;
  if (!shown) return;
  const others = view.modules.filter((m) => m.tests[0]?.significant && !view.featured.includes(m.id));
  others.sort((a, b) => a.tests[0].fdr - b.tests[0].fdr);
  const modules = [...view.featured.map((id) => view.modules[id]), ...others.slice(0, MAX_ASSOCIATED)];
  const best = new Map();
  for (const { trait, fdr } of modules.flatMap((m) => m.tests)) best.set(trait, Math.min(fdr, best.get(trait) ?? 1));
  const kept = new Set([...best.keys()].sort((a, b) => best.get(a) - best.get(b)).slice(0, MAX_TRAITS));
  const traits = data.traits.filter(([name]) => kept.has(name));
  const heading = ([name, levels]) => name + (levels.length > 2 ? " (\u03b7)" : levels.length ? `: ${levels[1]}` : "");
  byId("traits").className = traits.length <= 9 ? "few" : "";
  byId("traits").replaceChildren(
    element("thead", {}, element("tr", {}, element("td", {}), ...traits.map((each) => element("th", {}, element("span", {}, heading(each)))))),
    element("tbody", {}, ...modules.map((module) =>
      element("tr", opener(module), element("th", {}, swatch(module), `${module.id}\u2002${labelOf(module)}`),
        ...traits.map(([name]) => traitCell(module.tests.find((test) => test.trait === name), traits.length <= 9))))),
  );
  byId("traits-note").textContent = `The correlation of each ${words.eigengene} with each trait: red is positive and blue negative. `
    + (traits.some(([, levels]) => levels.length > 2) ? "For several categories it is the correlation ratio \u03b7, from 0 to 1, with the highest category where there is room. " : "")
    + `Numbers are shown at a false discovery rate under ${100 * data.significant}%, with \u201c?\u201d if they rest on one sample. `
    + `traits.tsv has every ${words.module} and trait.`;
}

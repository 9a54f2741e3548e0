// The tree, and the modules that are shown. Nodes 0..n-1 are variables, and clusters follow by
// falling level. A row is a variable's place in the dendrogram.

const data = JSON.parse(document.getElementById("data").textContent);
const n = data.names.length, words = data.words;
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const levels = data.levels.map((level) => level ?? Infinity);
const order = new Int32Array(n);
for (let variable = 0; variable < n; variable++) order[data.starts[variable]] = variable;

const heat = data.heatmap;
const cells = heat && new Int8Array(bytesOf(atob(heat.cells)).buffer);
const hasSamples = heat?.kind === "samples";

function bytesOf(text) {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

const colourOf = (label) => data.palette[label % data.palette.length];
const ownLevel = (variable) => levels[data.parents[variable] - n] ?? 0;

function bits(level) {
  if (level === Infinity) return "\u221e";
  return level.toLocaleString("en", { maximumSignificantDigits: level >= 1000 ? 7 : 3 });
}

// The correlation at which a Gaussian pair would share so much. Edge weights have none.
function correlationOf(level) {
  const shared = Math.sqrt(1 - 4 ** -Math.max(level, 0)) / (1 - data.pairs.shrinkage || 1e-12);
  return Math.min(shared, 1) ** (1 / data.pairs.power);
}

const reading = (level) => (data.pairs ? `as a pair at r = ${correlationOf(level).toFixed(2)}` : "");
const inBits = (level) => `${bits(level)} bits${data.pairs ? `, ${reading(level)}` : ""}`;
const counted = (count, noun) => `${count.toLocaleString("en")} ${count === 1 ? noun : `${noun.replace(/ity$/, "itie")}s`}`;
const hubsOf = (module, most) => module.hubs.slice(0, most).map((v) => data.names[v]).join(", ");
const labelOf = (module) => module.title || (module.flag ? "(flagged) " : "") + hubsOf(module, 3);
// As in the tables: a spreadsheet must not run a name as a formula.
const inert = (name) => (/^\s*[=+\-@]|^[\t\r]/.test(name) ? "'" : "") + name;

function foundModules() {
  const { levels, exact, cores, hubs, support, shares, members, titles, flags, studies, related, featured } = data.modules;
  const labels = new Int32Array(n).fill(-1);
  const modules = levels.map((level, id) => ({
    id, level: level ?? Infinity, exact, members: members[id], cores: cores[id], hubs: hubs[id],
    core: members[id].filter((v) => data.core[v]).length, support: support?.[id], share: shares?.[id], title: titles[id],
    flag: flags[id], children: [], studies: studies.filter(([module]) => module === id),
    profile: data.profiles?.[id], sets: data.sets?.[id], tests: data.traits && [],
  }));
  for (const module of modules) for (const variable of module.members) labels[variable] = module.id;
  for (const row of data.associations) modules[row[0]].tests.push(testOf(row));
  return { modules, labels, core: data.core, threshold: null, related, featured, ...nest(modules) };
}

function testOf([, trait, effect, fdr, measure, samples, highest, restsOn]) {
  return { trait, effect, fdr, measure, samples, highest, restsOn, significant: fdr < data.significant };
}

// A submodule comes after its parent, and has its module's id and colour.
function nest(modules) {
  const byPath = new Map(modules.map((module) => [`M${module.id}`, module])), smallest = [];
  const submodules = (data.submodules ?? []).map((each) => {
    const parent = byPath.get(each.path.slice(0, each.path.lastIndexOf(".")));
    const own = { ...each, id: parent.id, parent, children: [], hubs: each.members.slice(0, 5), tests: data.traits && each.tests.map(testOf) };
    parent.children.push(own);
    byPath.set(own.path, own);
    for (const variable of own.members) smallest[variable] = own;
    return own;
  });
  return { submodules, smallest };
}

const descendants = (module) => (module.children ?? []).flatMap((child) => [child, ...descendants(child)]);
const nameOf = (module) => (module.parent ? `Submodule ${module.path}` : `${capital(words.module)} ${module.id}`);

// A cluster survives if its level is strictly greater than the threshold.
function cutModules(threshold, minSize) {
  const level = (node) => (node < n ? Infinity : levels[node - n]);
  const nodes = [];
  data.parents.forEach((parent, node) => {
    const top = level(node) > threshold && (parent < 0 || level(parent) <= threshold);
    if (top && data.sizes[node] >= minSize) nodes.push(node);
  });
  nodes.sort((a, b) => data.sizes[b] - data.sizes[a] || a - b);
  const labels = new Int32Array(n).fill(-1);
  const modules = nodes.map((node, id) => {
    const members = [...order.subarray(data.starts[node], data.starts[node] + data.sizes[node])];
    for (const variable of members) labels[variable] = id;
    const hubs = [...members].sort((a, b) => ownLevel(b) - ownLevel(a) || a - b).slice(0, 5);
    return { id, level: level(node), exact: data.exact, members, core: members.length, hubs };
  });
  const related = modules.map(({ id }) => id).sort((a, b) => data.starts[nodes[a]] - data.starts[nodes[b]]);
  return { modules, labels, core: labels.map((label) => label >= 0), threshold, related, featured: related.filter((id) => id < data.fits),
    submodules: [], smallest: [] };
}

// A cut's eigengenes come from the heatmap, by power iteration on up to 200 of the members.
function profileOf(module) {
  if (module.profile || !hasSamples) return module.profile;
  const width = heat.shape[1], step = Math.ceil(module.members.length / 200);
  const rows = module.members.filter((_, i) => i % step === 0)
    .map((variable) => cells.subarray(data.starts[variable] * width, (data.starts[variable] + 1) * width));
  let profile = Float64Array.from(rows[0]), lean = 0;
  for (let round = 0; round < 12; round++) {
    const next = new Float64Array(width);
    lean = 0;
    for (const row of rows) {
      let loading = 0;
      for (let j = 0; j < width; j++) loading += row[j] * profile[j];
      for (let j = 0; j < width; j++) next[j] += loading * row[j];
      lean += loading;
    }
    const scale = Math.sqrt(width - 1) / (Math.hypot(...next) || 1);
    profile = next.map((value) => value * scale);
  }
  return (module.profile = [...profile].map((value) => (lean < 0 ? -value : value)));
}

const asFound = foundModules();
// The modules that are shown, the part [from, to) of the dendrogram, and the order of the samples.
const view = { ...asFound, from: 0, to: n, marked: -1, every: false, columns: data.orders?.[0][1] };

function describe(variable) {
  const module = view.labels[variable];
  if (module < 0) return `in no ${words.module}`;
  return `${view.core[variable] ? "in" : "assigned to"} ${words.module} ${module}${view.smallest[variable] ? ` (${view.smallest[variable].path})` : ""}`;
}

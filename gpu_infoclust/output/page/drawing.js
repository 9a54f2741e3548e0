// What the figures share. Names only ever enter the page as text nodes, or are drawn on a canvas.

const INK = "#1c2430", GREY = "#8a93a0", FONT = '12px system-ui, "Helvetica Neue", Arial, sans-serif';
const DIVERGING = [[33, 102, 172], [146, 197, 222], [250, 250, 250], [244, 165, 130], [178, 24, 43]];
const SEQUENTIAL = [[255, 255, 255], [255, 255, 255], [255, 255, 255], [66, 146, 198], [8, 48, 107]];
const SOFT = "#4a5565", RED = "#b2182b", MISSING = "#fff";

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const swatch = (module) => element("span", { className: "swatch", style: `background: ${colourOf(module.id)}` });

// The colour of a value from -1 to 1.
function shade(value, stops = heat.kind === "weight" ? SEQUENTIAL : DIVERGING) {
  const at = Math.min((value + 1) * 2, 3.999), low = Math.floor(at);
  return stops[low].map((channel, i) => channel + (stops[low + 1][i] - channel) * (at - low));
}

function begin(canvas, width, height, scale) {
  canvas.width = Math.round(width * scale);
  canvas.height = Math.round(height * scale);
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  context.fillStyle = "#fff";
  context.fillRect(0, 0, width, height);
  Object.assign(context, { font: FONT, textBaseline: "middle", imageSmoothingEnabled: false });
  return context;
}

function label(context, text, x, y, align, colour = INK, most = Infinity) {
  while (text.length > 2 && context.measureText(text).width > most) {
    text = text.slice(0, Math.min(text.length - 2, 60)) + "\u2026";
  }
  context.fillStyle = colour;
  context.textAlign = align;
  context.fillText(text, x, y);
}

function line(context, x0, y0, x1, y1, colour, dashes = []) {
  context.strokeStyle = colour;
  context.lineWidth = 1;
  context.setLineDash(dashes);
  context.stroke(new Path2D(`M${x0} ${y0}L${x1} ${y1}`));
  context.setLineDash([]);
}

// Text that runs upwards, from (x, y) or to it.
function upright(context, text, x, y, align, colour, most) {
  context.save();
  context.translate(x, y);
  context.rotate(-Math.PI / 2);
  label(context, text, 0, 0, align, colour, most);
  context.restore();
}

const placeOf = (variable) => (hasSamples ? data.starts[variable] : heat.rows?.[variable] ?? Math.floor((data.starts[variable] * heat.shape[0]) / n));
let shades;

// These variables' rows of the heatmap, averaged where there are more of them than pixels.
function drawCells(context, variables, columns, x, y, width, height, scale) {
  shades ??= Array.from({ length: 255 }, (_, i) => [...shade((i - 127) / 127), 255]);
  const rows = variables.length, sums = new Float32Array(columns.length);
  const image = new ImageData(columns.length, Math.max(1, Math.min(rows, Math.floor(height * scale))));
  for (let line = 0; line < image.height; line++) {
    const from = Math.floor((line * rows) / image.height), to = Math.floor(((line + 1) * rows) / image.height);
    sums.fill(0);
    for (let row = from; row < to; row++) {
      const start = placeOf(variables[row]) * heat.shape[1];
      for (let i = 0; i < sums.length; i++) sums[i] += cells[start + columns[i]];
    }
    sums.forEach((sum, i) => image.data.set(shades[127 + Math.round(sum / (to - from))], 4 * (line * sums.length + i)));
  }
  const picture = element("canvas", { width: image.width, height: image.height });
  picture.getContext("2d").putImageData(image, 0, 0);
  context.drawImage(picture, x, y, width, height);
}

// A square matrix's columns for these variables, thinned to what can be seen.
function columnsOf(variables, most) {
  const count = Math.min(variables.length, Math.ceil(most));
  return Array.from({ length: count }, (_, i) => placeOf(variables[Math.floor((i * variables.length) / count)]));
}

function drawSampleNames(context, x, y, width) {
  const count = view.columns.length, step = Math.ceil((10.5 * count) / width);
  context.font = FONT.replace("12", "10");
  for (let i = 0; i < count; i += step) {
    upright(context, data.samples[view.columns[i]], x + ((i + 0.5) * width) / count, y + 5, "right", SOFT, 76);
  }
  context.font = FONT;
}

function drawKey(context, x, y) {
  const low = heat.kind === "weight" ? 0 : -1, meaning = { samples: "z-score", weight: "edge weight" };
  for (let i = 0; i < 80; i++) {
    context.fillStyle = `rgb(${shade(low + ((1 - low) * i) / 79)})`;
    context.fillRect(x + 32 + i, y - 5, 1.5, 10);
  }
  label(context, low ? `\u2212${bits(heat.limit)}` : "0", x + 28, y, "right", SOFT);
  label(context, `${bits(heat.limit)}   ${meaning[heat.kind] ?? heat.kind}`, x + 117, y, "left", SOFT);
}

// A trait's colour in a sample. Numbers run from light to dark, and a missing value is white.
function traitColour(track, column) {
  const value = track.values[column];
  if (value === null) return MISSING;
  if (track.levels.length) return track.colours[value];
  const seen = (track.seen ??= track.values.filter((each) => each !== null).sort((a, b) => a - b));
  const low = seen[Math.floor(0.02 * seen.length)], high = seen[Math.ceil(0.98 * seen.length) - 1];
  const share = Math.min(Math.max((value - low) / (high - low || 1), 0), 1);
  return `rgb(${[226, 222, 238].map((light, i) => light + share * ([58, 26, 112][i] - light))})`;
}

function traitText(track, column) {
  const value = track.values[column];
  return value === null ? "not known" : track.levels[value] ?? value.toLocaleString("en", { maximumSignificantDigits: 4 });
}

function drawTrack(context, track, x, y, width, height) {
  const count = view.columns.length, edge = (i) => Math.round(x + (i * width) / count);
  view.columns.forEach((column, i) => {
    context.fillStyle = traitColour(track, column);
    context.fillRect(edge(i), y, edge(i + 1) - edge(i), height);
  });
  // A run that is long enough names itself, so that nobody has to tell the colours apart.
  for (let i = 0, end; i < count && track.levels.length; i = end) {
    const value = track.values[view.columns[i]], text = track.levels[value];
    for (end = i + 1; end < count && track.values[view.columns[end]] === value; ) end++;
    if (value === null || edge(end) - edge(i) < Math.min(context.measureText(text).width + 8, 44)) continue;
    const [red, green] = [1, 3].map((at) => parseInt(track.colours[value].slice(at, at + 2), 16));
    label(context, text, (edge(i) + edge(end)) / 2, y + height / 2 + 0.5, "center", red + 2 * green > 400 ? INK : "#fff", edge(end) - edge(i) - 4);
  }
}

// The dendrogram, the module colours and the heatmap, on one canvas.

const INK = "#1c2430", GREY = "#8a93a0", FONT = '12px system-ui, "Helvetica Neue", Arial, sans-serif';
const DIVERGING = [[33, 102, 172], [146, 197, 222], [250, 250, 250], [244, 165, 130], [178, 24, 43]];
const SEQUENTIAL = [[255, 255, 255], [255, 255, 255], [255, 255, 255], [66, 146, 198], [8, 48, 107]];

// The colour of a value from -1 to 1.
function shade(value) {
  const stops = heat.kind === "weight" ? SEQUENTIAL : DIVERGING;
  const at = Math.min((value + 1) * 2, 3.999), low = Math.floor(at);
  return stops[low].map((channel, i) => channel + (stops[low + 1][i] - channel) * (at - low));
}

function layoutOf(width, view) {
  const rows = view.to - view.from, margin = 110, left = 14, top = 44, bottom = hasSamples ? 96 : 14;
  const room = width - left - margin, square = heat && !hasSamples;
  const treeWidth = view.grouped ? 0 : room * (heat ? 0.3 : 0.9), heatLeft = left + treeWidth + 58;
  const heatWidth = heat ? width - margin - heatLeft : 0;
  const plotHeight = Math.min(square ? heatWidth : 640, Math.max(rows * 26, 160));
  return {
    width, left, top, treeWidth, stripLeft: left + treeWidth + 6, heatLeft, plotHeight,
    heatWidth: square ? plotHeight : heatWidth, height: top + plotHeight + bottom,
  };
}

// `view` has the variables in `rows`, the part [from, to) of them that is shown, the modules, and a
// marked variable or -1. The rows follow the tree, or else are `grouped` by module.
function drawFigure(canvas, width, scale, view) {
  const box = layoutOf(width, view), context = canvas.getContext("2d");
  canvas.width = Math.round(width * scale);
  canvas.height = Math.round(box.height * scale);
  context.scale(scale, scale);
  context.fillStyle = "#fff";
  context.fillRect(0, 0, width, box.height);
  context.font = FONT;
  context.textBaseline = "middle";
  box.rowHeight = box.plotHeight / (view.to - view.from);
  box.y = (row) => box.top + (row - view.from) * box.rowHeight;
  box.x = (level) => box.left + (Math.min(Math.max(level, 0), data.end) / data.end) * box.treeWidth;

  if (!view.grouped) drawAxis(context, box, view);
  context.save();
  context.beginPath();
  context.rect(0, box.top, width, box.plotHeight);
  context.clip();
  if (!view.grouped) drawTree(context, box, view);
  drawStrip(context, box, view);
  context.restore();
  if (heat) drawHeatmap(context, box, view, scale);
  drawNames(context, box, view);
  return box;
}

function label(context, text, x, y, align, colour = INK, most = Infinity) {
  while (text.length > 2 && context.measureText(text).width > most) {
    text = text.slice(0, Math.min(text.length - 2, 40)) + "\u2026";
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

function drawAxis(context, box, view) {
  const { top, left, treeWidth } = box, bottom = top + box.plotHeight;
  const power = 10 ** Math.floor(Math.log10(data.end / 4));
  const step = [1, 2, 5, 10].map((k) => k * power).find((size) => data.end / size <= 6);
  line(context, left, top - 6, left + treeWidth, top - 6, INK);
  for (let tick = 0; tick <= data.end; tick += step) {
    line(context, box.x(tick), top - 10, box.x(tick), top - 6, INK);
    line(context, box.x(tick), top, box.x(tick), bottom, "#eef0f3");
    const text = tick.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
    label(context, text, box.x(tick), top - 18, "center");
  }
  const title = data.exact ? "MMI (bits)" : "MMI, lower bound (bits)";
  label(context, title, left + treeWidth / 2, top - 35, "center");
  const mark = view.threshold ?? (data.floor || null);
  if (mark === null || mark > data.end) return;
  line(context, box.x(mark), top, box.x(mark), bottom + 4, "#b2182b", [4, 3]);
  label(context, view.threshold === null ? "noise floor" : "cut", box.x(mark) + 4, bottom + 8, "left", "#b2182b");
}

function drawTree(context, box, view) {
  const { parents, starts, sizes, drawn } = data, paths = new Map();
  const middle = (node) => box.y(data.places[node] + 0.5);
  // A node takes a module's colour if it lies within that module's core.
  const own = parents.map((_, node) => (node < n ? (view.core[node] ? view.labels[node] : -1) : null));
  parents.forEach((parent, node) => {
    if (parent >= 0) own[parent] = own[parent] === null || own[parent] === own[node] ? own[node] : -1;
  });
  parents.forEach((parent, node) => {
    if (parent < 0 || starts[parent] >= view.to || starts[parent] + sizes[parent] <= view.from) return;
    const colour = own[parent] < 0 ? GREY : colourOf(own[parent]);
    if (!paths.has(colour)) paths.set(colour, new Path2D());
    const path = paths.get(colour);
    path.moveTo(box.x(drawn[parent]), middle(parent));
    path.lineTo(box.x(drawn[parent]), middle(node));
    path.lineTo(box.x(drawn[node]), middle(node));
  });
  context.lineWidth = Math.min(1.4, Math.max(0.5, box.rowHeight / 2));
  for (const [colour, path] of paths) {
    context.strokeStyle = colour;
    context.stroke(path);
  }
}

function drawStrip(context, box, view) {
  let free = 0;
  for (let row = view.from, end; row < view.to; row = end) {
    const module = view.labels[view.rows[row]], core = view.grouped || view.core[view.rows[row]];
    const alike = (next) => view.labels[view.rows[next]] === module && (view.grouped || view.core[view.rows[next]] === core);
    for (end = row + 1; end < view.to && alike(end); ) end++;
    if (module < 0) continue;
    const height = (end - row) * box.rowHeight, middle = box.y(row) + height / 2;
    context.fillStyle = colourOf(module);
    context.fillRect(box.stripLeft + (core ? 24 : 34), box.y(row), core ? 22 : 12, height);
    if (core && height >= 4 && middle >= free) {
      label(context, `${module}`, box.stripLeft + 21, Math.max(middle, box.top + 6), "right", colourOf(module));
      free = middle + 12;
    }
  }
}

function drawHeatmap(context, box, view, scale) {
  const [height, width] = heat.shape, pool = (row) => (hasSamples ? row : Math.floor((row * height) / n));
  const first = pool(view.from), rows = pool(view.to - 1) + 1 - first;
  const left = hasSamples ? 0 : first, columns = hasSamples ? width : rows;
  const image = new ImageData(columns, Math.min(rows, Math.floor(box.plotHeight * scale)));
  const colours = Array.from({ length: 255 }, (_, i) => [...shade((i - 127) / 127), 255]);
  for (let y = 0; y < image.height; y++) {
    const from = first + Math.floor((y * rows) / image.height);
    const to = first + Math.floor(((y + 1) * rows) / image.height);
    for (let x = 0; x < columns; x++) {
      let sum = 0;
      for (let row = from; row < to; row++) sum += cells[(hasSamples ? data.starts[view.rows[row]] : row) * width + left + x];
      image.data.set(colours[127 + Math.round(sum / (to - from))], 4 * (y * columns + x));
    }
  }
  const picture = Object.assign(document.createElement("canvas"), { width: columns, height: image.height });
  picture.getContext("2d").putImageData(image, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(picture, box.heatLeft, box.top, box.heatWidth, box.plotHeight);
  context.strokeStyle = "#c3cad4";
  context.lineWidth = 1;
  context.strokeRect(box.heatLeft, box.top, box.heatWidth, box.plotHeight);
  drawKey(context, box);

  const step = Math.ceil((12.5 * columns) / box.heatWidth);
  for (let column = 0; hasSamples && column < data.samples.length; column += step) {
    context.save();
    context.translate(box.heatLeft + ((column + 0.5) * box.heatWidth) / columns, box.top + box.plotHeight + 5);
    context.rotate(-Math.PI / 2);
    context.font = FONT.replace("12", "10");
    label(context, data.samples[column], 0, 0, "right", "#4a5565", 88);
    context.restore();
  }
}

function drawKey(context, box) {
  const low = heat.kind === "weight" ? 0 : -1, left = box.heatLeft + 30;
  for (let i = 0; i < 120; i++) {
    context.fillStyle = `rgb(${shade(low + ((1 - low) * i) / 119)})`;
    context.fillRect(left + i, box.top - 23, 1.5, 10);
  }
  const meaning = { samples: "standard score", weight: "edge weight (square-root scale)" };
  label(context, low ? `\u2212${bits(heat.limit)}` : "0", left - 5, box.top - 18, "right");
  label(context, `${bits(heat.limit)}    ${meaning[heat.kind] ?? heat.kind}`, left + 125, box.top - 18, "left");
}

function drawNames(context, box, view) {
  const x = box.heatLeft + box.heatWidth + 6;
  for (let row = view.from; row < view.to; row++) {
    const marked = view.rows[row] === view.marked, y = box.y(row + 0.5);
    if (marked) context.strokeStyle = INK;
    if (marked) context.strokeRect(box.stripLeft, box.y(row), x - 6 - box.stripLeft, box.rowHeight);
    if (!marked && box.rowHeight < 9.5) continue;
    context.font = (marked ? "bold " : "") + FONT.replace("12", box.rowHeight < 13 && !marked ? "10" : "12");
    label(context, data.names[view.rows[row]], x, y, "left", INK, box.width - x);
  }
}

// The full dendrogram, the module colours and the heatmap, on one canvas.

function layoutOf(width) {
  const rows = view.to - view.from, margin = 110, left = 14, top = 44, bottom = hasSamples ? 96 : 14;
  const room = width - left - margin, square = heat && !hasSamples;
  const treeWidth = room * (heat ? 0.3 : 0.9), heatLeft = left + treeWidth + 58;
  const heatWidth = heat ? width - margin - heatLeft : 0;
  const plotHeight = Math.min(square ? heatWidth : 640, Math.max(rows * 26, 160));
  return {
    width, left, top, treeWidth, stripLeft: left + treeWidth + 6, heatLeft, plotHeight,
    heatWidth: square ? plotHeight : heatWidth, height: top + plotHeight + bottom,
  };
}

function drawDendrogram(canvas, width, scale) {
  const box = layoutOf(width), context = begin(canvas, width, box.height, scale);
  box.rowHeight = box.plotHeight / (view.to - view.from);
  box.y = (row) => box.top + (row - view.from) * box.rowHeight;
  box.x = (level) => box.left + (Math.min(Math.max(level, 0), data.end) / data.end) * box.treeWidth;

  drawAxis(context, box);
  context.save();
  context.beginPath();
  context.rect(0, box.top, width, box.plotHeight);
  context.clip();
  drawTree(context, box);
  drawStrip(context, box);
  context.restore();
  if (heat) drawHeatmap(context, box, scale);
  drawNames(context, box);
  return box;
}

function drawAxis(context, box) {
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
  line(context, box.x(mark), top, box.x(mark), bottom + 4, RED, [4, 3]);
  label(context, view.threshold === null ? "noise floor" : "cut", box.x(mark) + 4, bottom + 8, "left", RED);
}

function drawTree(context, box) {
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

function drawStrip(context, box) {
  let free = 0;
  for (let row = view.from, end; row < view.to; row = end) {
    const module = view.labels[order[row]], core = view.core[order[row]];
    const alike = (next) => view.labels[order[next]] === module && view.core[order[next]] === core;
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

function drawHeatmap(context, box, scale) {
  const variables = order.subarray(view.from, view.to), { heatLeft, top, heatWidth, plotHeight } = box;
  const columns = hasSamples ? view.columns : columnsOf(variables, heatWidth * scale);
  drawCells(context, variables, columns, heatLeft, top, heatWidth, plotHeight, scale);
  context.strokeStyle = "#c3cad4";
  context.lineWidth = 1;
  context.strokeRect(heatLeft, top, heatWidth, plotHeight);
  drawKey(context, heatLeft, top - 18);
  if (hasSamples) drawSampleNames(context, heatLeft, top + plotHeight, heatWidth);
}

function drawNames(context, box) {
  const x = box.heatLeft + box.heatWidth + 6;
  for (let row = view.from; row < view.to; row++) {
    const marked = order[row] === view.marked, y = box.y(row + 0.5);
    if (marked) context.strokeStyle = INK;
    if (marked) context.strokeRect(box.stripLeft, box.y(row), x - 6 - box.stripLeft, box.rowHeight);
    if (!marked && box.rowHeight < 9.5) continue;
    context.font = (marked ? "bold " : "") + FONT.replace("12", box.rowHeight < 13 && !marked ? "10" : "12");
    label(context, data.names[order[row]], x, y, "left", INK, box.width - x);
  }
}

const rowAt = (box, y) => view.from + Math.floor((y - box.top) / box.rowHeight);

function inDendrogram(box, x, y) {
  const row = rowAt(box, y), variable = order[row];
  if (row < view.from || row >= view.to) return { text: "" };
  const text = `${data.names[variable]}\n${describe(variable)}\nfirst joins at ${inBits(ownLevel(variable))}`;
  return { module: view.modules[view.labels[variable]], text };
}

// The first figure: a heatmap with a block for each module, under the samples' traits.

const MAX_BLOCKS = 400, TRACK = 15, LABELS = 250;

// Modules are as high as the root of their size. A matrix keeps true sizes, and all its variables.
function blocksOf(room) {
  const ids = view.every ? view.related.filter((id) => id < MAX_BLOCKS) : view.featured;
  const blocks = ids.map((id) => ({ module: view.modules[id], variables: view.modules[id].members }));
  const shown = new Set(ids), rest = order.filter((variable) => !shown.has(view.labels[variable]));
  if (rest.length && (!hasSamples || !blocks.length)) blocks.push({ variables: rest });
  const weight = (block) => block.variables.length ** (hasSamples ? 0.5 : 1), gap = hasSamples ? 2 : 0;
  const least = hasSamples || !heat ? 13 : 0, total = blocks.reduce((sum, block) => sum + weight(block), 0);
  const unit = Math.max(room - blocks.length * (least + gap), hasSamples ? 0.35 * room : 0) / total;
  let top = 0;
  for (const block of blocks) {
    Object.assign(block, { top, height: least + unit * weight(block) });
    if (hasSamples) block.height = Math.round(Math.min(block.height, 24 * block.variables.length));
    top += block.height + gap;
  }
  return [blocks, top - gap];
}

function drawOverview(canvas, width, scale) {
  const tracks = data.tracks ?? [], top = 24 + tracks.length * (TRACK + 1) + (tracks.length ? 5 : 0);
  const [blocks, height] = blocksOf(hasSamples ? 540 - top : Math.min(width - LABELS - 50, 640));
  const left = LABELS, span = hasSamples ? width - left - 52 : height, named = hasSamples && data.samples.length <= 160;
  const keys = tracks.map(keyOf), legend = flow(keys, canvas.getContext("2d"), width - left);
  const bottom = top + height + (named ? 86 : 8), context = begin(canvas, width, bottom + legend.height, scale);
  const columns = hasSamples ? view.columns : heat && columnsOf(blocks.flatMap((block) => [...block.variables]), span * scale);
  if (heat) drawKey(context, 0, 10);
  label(context, "size", left + span + 44, top - 9, "right", SOFT);
  tracks.forEach((track, k) => {
    const y = 24 + k * (TRACK + 1);
    label(context, track.name, left - 6, y + TRACK / 2, "right", SOFT, left - 10);
    drawTrack(context, track, left, y, span, TRACK);
  });
  let free = 0;
  for (const { module, variables, top: offset, height: own } of blocks) {
    const y = top + offset, middle = y + own / 2 + 0.5;
    if (heat) drawCells(context, variables, columns, left, y, span, own, hasSamples ? 0.5 : scale);  // Thin rows look like noise.
    context.fillStyle = module ? colourOf(module.id) : "#c3cad4";
    context.fillRect(left - 11, y, 8, own);
    if (!hasSamples && module) {
      context.strokeStyle = colourOf(module.id);
      context.strokeRect(left + offset, y, own, own);
    }
    if (middle < free) continue;
    free = middle + 12;
    label(context, variables.length.toLocaleString("en"), left + span + 44, middle, "right", SOFT);
    label(context, module ? `${module.id}` : "", left - 16, middle, "right");
    if (module?.title) context.font = `600 ${FONT}`;
    label(context, module ? labelOf(module) : `the other ${words.variable}s`, left - 42, middle, "right", module?.title ? INK : SOFT, left - 44);
    context.font = FONT;
  }
  if (!hasSamples) {
    context.strokeStyle = "#c3cad4";
    context.strokeRect(left, top, span, height);
  }
  if (named) drawSampleNames(context, left, top + height, span);
  for (const { text, colour, x, y } of legend.items) {
    if (colour) context.fillStyle = colour;
    if (colour) context.fillRect(left + x, bottom + y + 4, 10, 10);
    label(context, text, left + x + (colour ? 14 : 0), bottom + y + 9.5, "left", colour ? SOFT : INK, 160);
  }
  return { blocks, top, left, span, width };
}

function keyOf(track) {
  const columns = view.columns.filter((column) => track.values[column] !== null).sort((a, b) => track.values[a] - track.values[b]);
  const shown = track.levels.length ? columns.filter((c, i) => !i || track.values[c] !== track.values[columns[i - 1]])
    : columns.filter((_, i) => !i || i === columns.length - 1);
  return [{ text: `${track.name}:` }, ...shown.map((c) => ({ text: traitText(track, c), colour: traitColour(track, c) }))];
}

// Lay the traits' keys out in lines.
function flow(keys, context, room) {
  context.font = FONT;
  const size = (item) => Math.min(context.measureText(item.text).width, 160) + (item.colour ? 23 : 7);
  let x = 0, y = 0;
  for (const key of keys) {
    for (const item of key) {
      const needed = item.colour ? size(item) : key.reduce((sum, each) => sum + size(each), 0);
      if (x && x + needed > room) [x, y] = [0, y + 18];
      Object.assign(item, { x, y });
      x += size(item);
    }
    x += 18;
  }
  return { items: keys.flat(), height: keys.length ? y + 24 : 0 };
}

// The module under the pointer, and a text for what is there.
function inOverview({ blocks, top, left, span }, x, y) {
  const block = blocks.find((each) => y >= top + each.top && y < top + each.top + each.height + 2);
  const column = hasSamples && x >= left ? view.columns[Math.floor(((x - left) * view.columns.length) / span)] : undefined;
  const lines = [];
  if (block) {
    const { module, variables } = block, place = Math.floor(((y - top - block.top) * variables.length) / block.height);
    if (module) lines.push(`${nameOf(module)}: ${labelOf(module)}`);
    if (x >= left) lines.push(data.names[variables[Math.min(place, variables.length - 1)]]);
  }
  if (column !== undefined) {
    lines.push(data.samples[column], ...data.tracks.map((track) => `${track.name}: ${traitText(track, column)}`));
  }
  return { module: block?.module, text: lines.join("\n") };
}

// The condensed tree: height is bits, and a branch is as wide as what is left of it there.

const widthOf = (size) => data.rootWidth * Math.sqrt(size / n);

// Round values that lie well apart on a square-root scale.
function ticksOf(lowest, highest, y) {
  const ticks = lowest > 0 ? [] : [0], first = Math.floor(Math.log10(highest)) - 3;
  for (const k of [1, 5, 2, 3, 7, 1.5, 4, 6, 8, 2.5, 9]) {
    for (let power = first + 3; power >= first; power--) {
      const tick = k * 10 ** power;
      if (tick >= lowest && tick <= highest && ticks.every((other) => Math.abs(y(other) - y(tick)) > 30)) ticks.push(tick);
    }
  }
  return ticks;
}

function drawCondensed(canvas, width, scale) {
  const { branches } = data, left = 74, right = width - (data.pairs ? 70 : 14), top = 150, bottom = 500;
  const context = begin(canvas, width, bottom + 44, scale), ends = (side) => branches.map((b) => b.x + side * (widthOf(b.sizes[0]) / 2 + 1));
  const low = Math.min(...ends(-1), 0), high = Math.max(...ends(1), 1), unit = Math.min((right - left) / (high - low), 45);
  const highest = Math.max(...branches.map((branch) => branch.levels.at(-1)), 0) || 1;
  const x = (place) => (left + right) / 2 + (place - (low + high) / 2) * unit;
  const lowest = branches[0]?.levels[0] ?? 0, root = (level) => Math.sqrt(Math.max(level, 0)) - Math.sqrt(lowest);
  const y = (level) => bottom - (root(level) / root(highest)) * (bottom - top);
  for (const tick of ticksOf(lowest, highest, y)) {
    line(context, left, y(tick), right, y(tick), "#eef0f3");
    label(context, tick.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 2 }), left - 6, y(tick), "right", SOFT);
    if (data.pairs) label(context, correlationOf(tick).toFixed(2), right + 6, y(tick), "left", SOFT);
  }
  upright(context, data.exact ? "MMI (bits)" : "MMI, lower bound (bits)", 14, (top + bottom) / 2, "center", INK);
  if (data.pairs) upright(context, "correlation of a pair that shares as much", width - 14, (top + bottom) / 2, "center", INK);
  for (const { x: place, parent_x, levels } of branches) line(context, x(place), y(levels[0]), x(parent_x), y(levels[0]), GREY);
  for (const { x: place, levels, sizes, module, core } of branches) {
    const bar = (from, to, colour) => {
      const steps = sizes.slice(from, to).map((size, i) => [Math.max(widthOf(size) * unit, 1.5) / 2, y(levels[from + i]), y(levels[from + i + 1])]);
      const side = (sign) => steps.flatMap(([half, a, b]) => [a, b].map((height) => `${x(place) + sign * half} ${height}`));
      context.fillStyle = context.strokeStyle = colour;
      const path = new Path2D(steps.length ? `M${[...side(1), ...side(-1).reverse()].join("L")}Z` : "");
      context.fill(path);
      context.stroke(path);
    };
    bar(0, core, "#b4bcc8");
    if (module < 0) continue;
    bar(core, sizes.length, colourOf(module));
    const own = asFound.modules[module], tip = y(levels.at(-1)) - 5;
    context.font = own.title ? `600 ${FONT}` : FONT;
    upright(context, `${module}  ${labelOf(own)}`, x(place), tip, "left", own.title ? INK : SOFT, Math.min(tip - 2, 190));
    context.font = FONT;
  }
  if (branches.length === 1) drawLayers(context, branches[0], x(0), y, unit);
  if (data.floor > lowest && data.floor <= highest) {
    line(context, left, y(data.floor), right, y(data.floor), RED, [4, 3]);
    line(context, right - 100, bottom + 26, right - 72, bottom + 26, RED, [4, 3]);
    label(context, "noise floor", right, bottom + 26, "right", RED);
  }
  let at = left;
  label(context, `${words.variable}s:`, at, bottom + 26, "left", SOFT);
  for (let size = 10, gap = 66; size <= n; size *= 10, gap = 56) {
    context.fillStyle = "#b4bcc8";
    context.fillRect((at += gap), bottom + 21, widthOf(size) * unit, 10);
    label(context, size.toLocaleString("en"), (at += widthOf(size) * unit + 5), bottom + 26, "left", SOFT);
  }
  return { x, y, unit, width };
}

// A nested hierarchy has no branches to draw, so its layers are counted.
function drawLayers(context, { levels, sizes }, middle, y, unit) {
  let free = 0;
  for (let i = sizes.length - 1; i >= 0; i--) {
    const height = y(levels[i + 1]), half = (widthOf(sizes[i]) * unit) / 2, end = middle + (widthOf(n) * unit) / 2 + 24;
    if (height < free) continue;
    free = height + 22;
    line(context, middle - half, height, middle + half, height, "#fff8");
    line(context, middle + half, height, end, height, GREY, [1, 2]);
    label(context, `${sizes[i].toLocaleString("en")} hold together up to ${bits(levels[i + 1])} bits`, end + 5, height, "left", SOFT);
  }
}

function inCondensed({ x, y, unit }, across, down) {
  for (const { x: place, levels, sizes, module } of [...data.branches].reverse()) {
    const step = Math.min(levels.findLastIndex((level) => y(level) >= down), sizes.length - 1);
    const above = y(levels.at(-1)) - down;
    if (step < 0 || above > (module < 0 ? 0 : 150) || Math.abs(across - x(place)) > Math.max((widthOf(sizes[step]) * unit) / 2, 7)) continue;
    const own = asFound.modules[module], text = `${counted(sizes[step], words.variable)} at ${inBits(levels[step + 1])}`;
    return { module: view.threshold === null ? own : undefined, text: own ? `${nameOf(own)}: ${labelOf(own)}\n${text}` : text };
  }
  return { text: "" };
}

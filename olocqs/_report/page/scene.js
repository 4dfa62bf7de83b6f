// Drawing one moment of the 3D view.

const MOST_NUMBERED_WAYPOINTS = 16;
const AXIS_COLOURS = ["#c62f3b", "#1a9a6c", "#1f62c9"];

/** An orthographic camera: its axes to the right, down and nearer, and what it must take in. */
function lensFor({ points, low, size }, { azimuth, elevation }) {
  const [ca, sa, ce, se] = [azimuth, elevation].flatMap((angle) => [Math.cos(angle), Math.sin(angle)]);
  const axes = [[-sa, ca, 0], [ca * se, sa * se, -ce], [ca * ce, sa * ce, se]];
  const seen = points.flatMap(([x, y, z]) => [turned(axes, [x, y, z]), turned(axes, [x, y, low[2]])]);
  const [least, greatest] = cornersOf(seen), span = plus(greatest, least, -1);
  return { axes, centre: plus(least, span, 0.5), span: span.map((length) => length + 0.12 * size) };
}

/** Drawing tools that take points in space, on a cleared canvas. */
function penFor(canvas, { axes, centre, span }) {
  const { clientWidth: width, clientHeight: height } = canvas, context = canvas.getContext("2d");
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  context.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(context, { lineJoin: "round", font: `12px ${getComputedStyle(canvas).fontFamily}` });
  const scale = Math.min(width / span[0], height / span[1]);
  const seen = (point) => plus(turned(axes, point), centre, -1);
  const onScreen = (point) => plus([width / 2, height / 2], seen(point), scale);
  return {
    scale,
    depth: (point) => seen(point)[2],
    line(points, colour, thickness) {
      context.beginPath();
      for (const point of points) context.lineTo(...onScreen(point));
      Object.assign(context, { strokeStyle: colour, lineWidth: thickness, lineCap: "round" }).stroke();
    },
    disc(point, colour, radius) {
      context.beginPath();
      context.arc(...onScreen(point), radius, 0, 2 * Math.PI);
      Object.assign(context, { fillStyle: colour }).fill();
    },
    text(point, words, colour) {
      Object.assign(context, { fillStyle: colour }).fillText(words, ...plus(onScreen(point), [7, -6]));
    },
  };
}

function drawScene(canvas, box, lens, trail) {
  const pen = penFor(canvas, lens), q = jointsAt(view.time), tips = tipsOf(q);
  const onFloor = ([x, y]) => [x, y, box.low[2]];
  const arms = data.arms.map((arm) => framesOf(arm, q));
  drawFloor(pen, box);
  for (const frames of arms) {
    const outline = frames.flatMap(({ start, bend, origin }) => [start, bend, origin]);
    pen.line(outline.map(onFloor), "#1c243014", 0.035 * box.size * pen.scale);
  }
  tips.forEach((tip, arm) => {
    const path = trail.tips.map((all) => all[arm]);
    pen.line(path.map(onFloor), "#1c24301c", 1);
    pen.line(path, "#a9c2ea", 1.5);
    pen.line([...path.slice(0, indexAt(trail.samples, view.time) + 1), tip], ACCENT, 2);
  });
  for (const [row, point] of trail.marks) {
    const few = trail.marks.length <= MOST_NUMBERED_WAYPOINTS;
    pen.disc(point, ACCENT, few ? 4 : 1.6);
    if (!few) continue;
    pen.disc(point, "white", 2.3);
    pen.text(point, String(row), MUTED);
  }
  const rods = arms.flatMap((frames) => rodsOf(frames, box, onFloor));
  const depth = ({ ends, width }) => pen.depth(ends[0]) + pen.depth(ends[1]) + width;
  for (const { ends, colour, width } of rods.sort((a, b) => depth(a) - depth(b))) {
    pen.line(ends, "#39445480", width * pen.scale + 1.5);
    pen.line(ends, colour, width * pen.scale);
    pen.line(ends, "#ffffff38", 0.4 * width * pen.scale);
  }
  if (!arms.length) pen.disc(tips[0], PALETTE[1], 7);
}

/** The pedestal, the links, a hub in each joint's colour, and the tip's three axes. */
function rodsOf(frames, box, onFloor) {
  const base = frames[0].start, tip = frames.at(-1), girth = 0.032 * box.size;
  const rods = [{ ends: [onFloor(base), base], colour: "#8793a4", width: 1.15 * girth }];
  frames.forEach((frame, at) => {
    const { start, bend, origin, rotation, body } = frame, axis = column(rotation, 2);
    const width = girth * (1 - (0.6 * at) / frames.length), colour = "#cfd6e0";
    rods.push({ ends: [start, bend], colour, width }, { ends: [bend, origin], colour, width });
    const ends = [plus(origin, axis, -0.35 * width), plus(origin, axis, 0.35 * width)];
    if (frame !== tip) rods.push({ ends, colour: colourOf(body.joint), width: 1.25 * width });
  });
  AXIS_COLOURS.forEach((colour, axis) => {
    const ends = [tip.origin, plus(tip.origin, column(tip.rotation, axis), 1.4 * girth)];
    rods.push({ ends, colour, width: 0.09 * girth });
  });
  return rods.filter(({ ends: [from, to] }) => Math.hypot(...plus(to, from, -1)) > 1e-6 * box.size);
}

function drawFloor(pen, { low, high, size }) {
  const power = 10 ** Math.floor(Math.log10(size / 20));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= size / 20);
  const [x0, y0] = low.map((value) => step * Math.floor(value / step - 0.3));
  const [x1, y1] = high.map((value) => step * Math.ceil(value / step + 0.3)), z = low[2];
  for (let x = x0; x < x1 + step / 2; x += step) pen.line([[x, y0, z], [x, y1, z]], GRID, 1);
  for (let y = y0; y < y1 + step / 2; y += step) pen.line([[x0, y, z], [x1, y, z]], GRID, 1);
  AXIS_COLOURS.forEach((colour, axis) => {
    const end = [x0, y0, z].map((value, which) => value + (which === axis ? step : 0));
    pen.line([[x0, y0, z], end], colour, 1.3);
    pen.text(end, "xyz"[axis], colour);
  });
}

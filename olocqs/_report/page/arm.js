// The arm in 3D. It is projected onto a plain canvas, since Plotly's 3D needs WebGL, which remote
// desktops and machines with no GPU often lack.

const PATH_SAMPLES = 600;
const TRAIL_LENGTH = 8; // in sizes of the scene
const FEWEST_SEGMENTS = 12, MOST_SEGMENTS = 300; // of the trail

const plus = (a, b, factor = 1) => a.map((value, axis) => value + factor * b[axis]);
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const column = (matrix, axis) => matrix.map((row) => row[axis]);
const turned = (matrix, vector) => matrix.map((row) => dot(row, vector));
const product = (a, b) => a.map((row) => [0, 1, 2].map((axis) => dot(row, column(b, axis))));

/** Forward kinematics: each body's frame, the tip's last, and the bend in the link that leads to it. */
function framesOf(arm, q) {
  let { rotation, origin } = arm.base;
  return arm.bodies.map((body) => {
    const amount = body.ratio * q[body.joint], angle = body.slides ? 0 : amount;
    const cosine = Math.cos(angle), sine = Math.sin(angle);
    const start = origin, bend = plus(origin, column(rotation, 2), body.origin[2]);
    origin = plus(origin, turned(rotation, body.origin));
    rotation = product(product(rotation, body.rotation), [[cosine, -sine, 0], [sine, cosine, 0], [0, 0, 1]]);
    if (body.slides) origin = plus(origin, column(rotation, 2), amount);
    return { start, bend, origin, rotation, body };
  });
}

const jointsAt = (time) => curves.position.map((line) => valueAt(line, time));

/** Each arm's tip; with no robot, the first three joints as a point. */
function tipsOf(q) {
  if (!data.arms.length) return [[0, 1, 2].map((joint) => q[joint] ?? 0)];
  return data.arms.map((arm) => framesOf(arm, q).at(-1).origin);
}

function timesBetween(from, to, count) {
  return Array.from({ length: count + 1 }, (_, at) => from + ((to - from) * at) / count);
}

function cornersOf(points) {
  return [Math.min, Math.max].map((pick) =>
    points.reduce((corner, point) => corner.map((value, axis) => pick(value, point[axis])), [...points[0]]));
}

/** Points all over the motion, and a box that holds them, with its floor a little below. */
function sceneBox() {
  const points = timesBetween(0, data.duration, PATH_SAMPLES).map(jointsAt).flatMap((q) =>
    [...tipsOf(q), ...data.arms.flatMap((arm) => framesOf(arm, q).map(({ start }) => start))]);
  const [low, high] = cornersOf(points), size = Math.hypot(...plus(high, low, -1)) || 1;
  const grounded = data.arms.length && low[2] > -0.02 * size;
  if (!grounded) low[2] -= 0.06 * size;
  const bases = data.arms.map(({ base: { origin: [x, y] } }) => [x, y, low[2]]);
  return { low, high, size, points: [...points, ...bases] };
}

function showArm() {
  if (!data.arms.length) {
    byId("arm-title").textContent = "The path";
    const axes = data.joints.slice(0, 3).map((name, axis) => `${"xyz"[axis]} is ${name}`).join(", ");
    byId("arm-hint").textContent = `There is no robot to draw, so ${axes}. Drag to turn the view.`;
  }
  const canvas = byId("arm"), box = sceneBox(), flat = !data.arms.length && data.joints.length < 3;
  const camera = flat ? { azimuth: -Math.PI / 2, elevation: Math.PI / 2 } : { azimuth: -0.6, elevation: 0.36 };
  const trail = trailKeeper(box), redraw = () => drawScene(canvas, box, lens, trail());
  let lens = lensFor(box, camera);
  canvas.onpointerdown = (event) => canvas.setPointerCapture(event.pointerId);
  canvas.onpointermove = (event) => {
    if (!canvas.hasPointerCapture(event.pointerId)) return;
    camera.azimuth -= event.movementX / 120;
    camera.elevation = Math.min(Math.max(camera.elevation + event.movementY / 120, 0), Math.PI / 2);
    lens = lensFor(box, camera);
    redraw();
  };
  new ResizeObserver(redraw).observe(canvas);
  watch(["time"], () => {
    redraw();
    const tip = tipsOf(jointsAt(view.time))[0].map((value) => value.toFixed(3)).join(", ");
    const segment = Math.min(indexAt(data.binding.edges, view.time) + 1, data.binding.owner.length);
    byId("arm-state").textContent = `Segment ${segment}${data.arms.length ? `, tip at (${tip}) m` : ""}`;
  });
}

/** A function that gives the tips' path and waypoints: all of a short motion, or the part near now. */
function trailKeeper({ size }) {
  const { times, values } = waypoints[0];
  const tipAt = (row) => tipsOf(waypoints.map((line) => line.values[row]))[0];
  let segments = 0;
  for (let length = 0; segments < Math.min(values.length - 1, MOST_SEGMENTS); segments++) {
    length += Math.hypot(...plus(tipAt(segments + 1), tipAt(segments), -1));
    if (length > TRAIL_LENGTH * size && segments >= FEWEST_SEGMENTS) break;
  }
  let kept = {};
  return () => {
    const around = Math.max(indexAt(times, view.time) - (segments >> 1), 0);
    const first = Math.min(around, values.length - 1 - segments);
    if (kept.first !== first) {
      const rows = Array.from(values.slice(first, first + segments + 1), (_, row) => first + row);
      const end = rows.at(-1) === values.length - 1 ? data.duration : times[rows.at(-1)];
      const samples = timesBetween(times[first], end, PATH_SAMPLES);
      const marks = rows.map((row) => [row, tipAt(row)]);
      kept = { first, samples, marks, tips: samples.map((time) => tipsOf(jointsAt(time))) };
    }
    return kept;
  };
}

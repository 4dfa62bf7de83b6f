// Position to torque against time, for one joint or for all.

const COLUMNS = 700;
const MOST_WAYPOINT_LINES = 60;
const PANEL_HEIGHT = 150;

function showCurves() {
  const choices = [...(data.joints.length > 1 ? [null] : []), ...data.joints.keys()];
  const buttons = choices.map((joint) => element("button", { onclick: () => change({ joint }) },
    joint === null ? "All joints" : dotted(colourOf(joint), data.joints[joint])));
  byId("joint-choice").append(...buttons);
  watch(["joint"], () => {
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", choices[at] === view.joint));
    byId("curves-note").textContent = [
      view.joint === null ? "Rates are shares of each joint's limit; choose a joint for its own units." : "",
      `Dashed lines are limits, and dots are ${data.mark}s. Drag across a chart to zoom in.`,
      stream ? "The pale band is the stream of samples that the arm followed." : "",
      curves.jerk ? "" : "Jerk is not limited, so acceleration may step.",
      curves.torque ? "" : "Torque needs a robot with torque limits.",
    ].join(" ");
  });
  byId("unit-choice").hidden = !data.sliding.includes(false);
  byId("degrees").checked = view.degrees;
  byId("degrees").onchange = (event) => change({ degrees: event.target.checked });
  timeChart(byId("curves"), ["joint", "degrees"], curveChart);
}

/** The part of a line that is in view, times `factor`, with the least and greatest of each column. */
function inView({ times, values }, factor) {
  const [from, to] = view.range, width = (to - from) / COLUMNS, x = [], y = [];
  const first = Math.max(indexAt(times, from) - 2, 0);
  const end = Math.min(indexAt(times, to) + 3, times.length);
  for (let start = first, next; start < end; start = next) {
    let least = start, greatest = start;
    for (next = start + 1; next < end && times[next] - times[start] < width; next++) {
      if (values[next] < values[least]) least = next;
      if (values[next] > values[greatest]) greatest = next;
    }
    for (const at of new Set([start, least, greatest, next - 1].sort((a, b) => a - b))) {
      x.push(times[at]);
      y.push(factor * values[at]);
    }
  }
  return { x, y };
}

function curveChart() {
  const quantities = Object.keys(curves), count = quantities.length, traces = [];
  const layout = { height: PANEL_HEIGHT * count + 52, showlegend: false, shapes: [], annotations: [] };
  layout.margin = { ...MARGIN, t: 10 };
  quantities.forEach((quantity, row) => {
    const suffix = row ? row + 1 : "", panel = curvePanel(quantity, `y${suffix}`);
    const domain = [(count - row - 1) / count, (count - row - 0.12) / count];
    layout[`yaxis${suffix}`] = { ...AXIS, domain, ...panel.axis };
    layout.shapes.push(...panel.limits.map((level) => limitLine(level, `y${suffix}`)));
    if (view.joint !== null) layout.annotations.push(...panel.limits.map((level) => limitLabel(level, `y${suffix}`)));
    traces.push(...panel.traces);
  });
  layout.xaxis = { anchor: `y${count}` };
  const [first, last] = view.range.map((time) => indexAt(waypoints[0].times, time));
  for (let at = first; at <= last && last - first < MOST_WAYPOINT_LINES; at++) {
    const x = waypoints[0].times[at], line = { color: "#d3d9e2", width: 1 };
    layout.shapes.push({ type: "line", layer: "below", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line });
  }
  return [traces, layout];
}

function curvePanel(quantity, yaxis) {
  const all = view.joint === null, asShare = all && quantity !== "position";
  const limitOf = (joint) => data.bounds[quantity][joint][1];
  const joints = all ? [...data.joints.keys()].filter((joint) => !asShare || limitOf(joint)) : [view.joint];
  const traces = [], units = new Set();
  for (const joint of joints) {
    const [factor, unit] = asShare ? [100 / limitOf(joint), "% of limit"] : unitOf(quantity, joint);
    const color = colourOf(joint), name = asLabel(data.joints[joint]);
    const common = { yaxis, name, hovertemplate: `%{y:.5~g} ${unit} at %{x:.3f} s` };
    const line = { color, width: all ? 1.3 : 1.7, simplify: false };
    if (quantity === "position" && stream) {
      const band = { name: `${name}, stream`, line: { ...line, width: 6 }, opacity: 0.25, meta: "stream" };
      traces.push({ ...common, ...inView(stream[joint], factor), mode: "lines", ...band });
    }
    traces.push({ ...common, ...inView(curves[quantity][joint], factor), mode: "lines", line, meta: quantity });
    if (quantity === "position") {
      const points = inView(waypoints[joint], factor), size = points.x.length > 60 ? 3 : 7;
      traces.push({ ...common, ...points, mode: "markers", marker: { color, size }, meta: "waypoints" });
    }
    units.add(unit);
  }
  const axis = { title: axisTitle(`${quantity}<br>[${[...units].join(", ")}]`) };
  if (asShare) return { traces, axis: { ...axis, dtick: 100 }, limits: [-100, 100] };
  const bounds = all ? [] : data.bounds[quantity][view.joint].filter((bound) => bound !== null);
  const [factor] = unitOf(quantity, joints[0]), limits = bounds.map((bound) => factor * bound);
  // A range that is far away would flatten the curve, above all when zoomed in.
  if (quantity === "position" && !all && (stream || view.range !== WHOLE)) axis.range = spanOf(traces.filter(({ mode }) => mode === "lines").flatMap(({ y }) => y));
  return { traces, axis, limits };
}

function spanOf(values) {
  const least = Math.min(...values), greatest = Math.max(...values);
  const margin = (greatest - least) / 10 || 1;
  return [least - margin, greatest + margin];
}

function limitLine(y, yref) {
  const line = { color: MUTED, width: 1, dash: "4px,4px" };
  return { type: "line", xref: "paper", yref, x0: 0, x1: 1, y0: y, y1: y, line };
}

function limitLabel(y, yref) {
  const digits = Math.abs(y) < 1e5 ? rounded(y) : Number(y.toPrecision(2)).toExponential().replace("+", "");
  const text = digits.replace("-", "−"), font = { size: 11, color: INK };
  return { text, font, xref: "paper", yref, x: 1, y, xanchor: "left", showarrow: false };
}

// The data, the view that all the charts share, and small helpers.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

const INK = "#1c2430", MUTED = "#5c6878", GRID = "#e9edf2", BAD = "#c62f3b", ACCENT = "#1f62c9";
const PALETTE = ["#1f62c9", "#e07b12", "#1a9a6c", "#c8407e", "#7a52c7", "#1a9fbd", "#8a6a2f", "#66707e", "#8a9a1a"];
const colourOf = (index) => PALETTE[index % PALETTE.length];
const ownerName = (owner) => data.joints[owner] ?? "the tip";
const improves = (plan) => plan.gain !== null;
const WHOLE = [0, data.duration || 1];

const busiest = data.binding.ranked.find(({ owner }) => owner < data.joints.length)?.owner ?? 0;
const view = { range: WHOLE, time: 0, joint: busiest, degrees: data.degrees };
const watchers = [];

/** Call `action` now, and whenever one of these keys of the view changes. */
function watch(keys, action) {
  watchers.push({ keys, action });
  action();
}

function change(values) {
  Object.assign(view, values);
  for (const { keys, action } of watchers) if (keys.some((key) => key in values)) action();
}

/** Strings among the children become text nodes, so no name is ever read as markup. */
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** Plotly reads a few tags in its labels. */
const asLabel = (text) => text.replace(/[&<>%]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const shortened = (text) => (text.length > 22 ? `${text.slice(0, 9)}…${text.slice(-12)}` : text);

function dotted(colour, text) {
  const dot = element("span", { className: "dot", style: `background: ${colour}` });
  return element("span", { title: text }, dot, text);
}

/** The columns listed in `left` hold words, and the others numbers. */
function table(headings, rows, left = [0]) {
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell, column) =>
    element(tag, { className: left.includes(column) ? "left" : "" }, cell)));
  const body = element("tbody", {}, ...rows.map((cells) => line("td", cells)));
  return element("table", {}, element("thead", {}, line("th", headings)), body);
}

/** Controls that choose one of `count` items, numbered from 1. Returns a function that goes to one. */
function pager(host, label, count, step, show) {
  const box = element("input", { type: "number", min: 1, max: count, ariaLabel: label });
  const go = (number) => {
    box.value = Math.min(Math.max(Math.round(number) || 1, 1), count);
    show(box.valueAsNumber - 1);
  };
  const button = (text, ariaLabel, by) =>
    element("button", { ariaLabel, onclick: () => go(box.valueAsNumber + by) }, text);
  box.onchange = () => go(box.valueAsNumber);
  host.append(button("‹", "earlier", -step), box, button("›", "later", step));
  host.hidden = count <= step;
  return go;
}

const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;
const rounded = (value) => String(Number(value.toPrecision(4)));
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function seconds(value) {
  if (value === 0 || Math.abs(value) >= 0.1) return `${value.toFixed(3)} s`;
  return `${Number((1e3 * value).toPrecision(3))} ms`;
}

/** The factor from SI to the unit in which a joint's quantity is shown, and that unit. */
function unitOf(quantity, joint) {
  const slides = data.sliding[joint];
  if (quantity === "torque") return [1, slides ? "N" : "N·m"];
  const per = { position: "", velocity: "/s", acceleration: "/s²", jerk: "/s³" }[quantity];
  if (slides === null) return [1, `rad${per} or m${per}`];
  if (slides) return [1, `m${per}`];
  return view.degrees ? [180 / Math.PI, `°${per}`] : [1, `rad${per}`];
}

function unpacked(text) {
  const letters = atob(text), bytes = new Uint8Array(letters.length), count = letters.length / 8;
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  const tick = data.duration / (2 ** 32 - 1);
  return {
    times: Float64Array.from(new Uint32Array(bytes.buffer, 0, count), (ticks) => ticks * tick),
    values: new Float32Array(bytes.buffer, 4 * count),
  };
}

const waypoints = data.waypoints.map(unpacked), stream = data.stream?.map(unpacked);
const curves = Object.fromEntries(
  Object.entries(data.curves).map(([quantity, lines]) => [quantity, lines.map(unpacked)]));

/** The index of the last of the rising `times` that is not after `time`; 0 if there is none. */
function indexAt(times, time) {
  let low = 0, high = times.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (times[middle] <= time) low = middle;
    else high = middle;
  }
  return low;
}

function valueAt({ times, values }, time) {
  const at = indexAt(times, time);
  if (at + 1 === times.length) return values[at];
  const share = (time - times[at]) / (times[at + 1] - times[at]);
  return values[at] + share * (values[at + 1] - values[at]);
}

const AXIS = { gridcolor: GRID, zeroline: false, fixedrange: true, automargin: false, ticklabelstandoff: 5 };
const longestName = Math.max(...data.joints.map((name) => shortened(name).length));
const MARGIN = { l: Math.max(96, 12 + 7 * longestName), r: 52, t: 30, b: 48 };
const axisTitle = (text) => ({ text, font: { size: 12 }, standoff: 8 });

function draw(chart, traces, layout) {
  const style = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: MUTED },
    margin: MARGIN,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    hovermode: "closest",
    hoverlabel: { namelength: -1 },
  };
  const controls = { responsive: true, displayModeBar: false, showTips: false, doubleClick: false };
  chart.style.height = `${layout.height}px`;
  Plotly.react(chart, traces, { ...style, ...layout }, controls);
}

/** Keep a chart against time in step with the view. `build` gives its traces and layout. */
function timeChart(chart, keys, build) {
  const cursor = element("div", { className: "cursor" });
  watch(["range", ...keys], () => {
    const [traces, layout] = build();
    const xaxis = { ...AXIS, fixedrange: false, showgrid: false, title: axisTitle("time [s]") };
    const margin = (view.range[1] - view.range[0]) / 150;
    xaxis.range = [view.range[0] - margin, view.range[1] + margin];
    draw(chart, traces, { ...layout, xaxis: { ...xaxis, ...layout.xaxis } });
  });
  const placeCursor = () => {
    const { margin, xaxis: { range: [from, to] } } = chart.layout;
    const share = (view.time - from) / (to - from), width = chart.clientWidth - margin.l - margin.r;
    cursor.hidden = !(view.time > 0 && share >= 0 && share <= 1);
    cursor.style.inset = `${margin.t}px auto ${margin.b}px ${margin.l + share * width}px`;
  };
  chart.classList.add("timed");
  chart.append(cursor);
  watch(["time", "range"], placeCursor);
  addEventListener("resize", placeCursor);
  chart.on("plotly_doubleclick", () => change({ range: WHOLE }));
  chart.on("plotly_relayout", (moved) => {
    if (Object.keys(moved).some((key) => key.startsWith("xaxis.range"))) {
      change({ range: [...chart.layout.xaxis.range] });
    }
  });
}

/** One trace of horizontal bars, each `[row, from, to, label]`. One path draws thousands of them. */
function bars(name, colour, spans, width, more = {}) {
  const each = (pick) => spans.flatMap((span) => [...pick(span), null]);
  return {
    name,
    mode: "lines",
    line: { color: colour, width, simplify: false },
    x: each(([, from, to]) => [from, (from + to) / 2, to]),
    y: each(([row]) => [row, row, row]),
    text: each(([, , , label]) => [label, label, label]),
    hoverinfo: "text",
    ...more,
  };
}

/** An axis with a row for each name, the first on top. */
function rowAxis(names) {
  const ticktext = names.map((name) => asLabel(shortened(name)));
  return { ...AXIS, tickvals: [...names.keys()], ticktext, range: [names.length - 0.5, -0.5] };
}

// The ICU: every plan on the arm's clock, and one plan worker by worker.

const PALE = "#c5cedb", PRUNED = "#e07b12", BUDGET = "#1a9a6c", IMPROVED = "#7a52c7";
const MOST_PLANS_BY_TASK = 200, IMPROVEMENTS_A_PAGE = 10;

function showTimeline() {
  const plans = data.replans;
  if (!plans?.length) {
    byId("icu").hidden = true;
    byId("icu-note").textContent = plans
      ? "The ICU had no plan to budget in this run."
      : "The ICU took no part in this motion. Its timeline is drawn when olocqs replay plans on line.";
    return;
  }
  const most = (values) => values.reduce((a, b) => Math.max(a, b), data.workers - 1);
  const workers = 1 + most(plans.flatMap((plan) => tasksOf(plan).map(({ worker }) => worker)));
  const lanes = ["master", ...Array.from({ length: workers }, (_, worker) => `worker ${worker + 1}`)];
  timeChart(byId("icu-chart"), [], () => icuChart(lanes));
  const open = pager(byId("plan-pager"), "Plan", plans.length, 1, (number) => showPlan(number, lanes));
  const urgency = (plan) => (plan.budget && !improves(plan) ? plan.t_exec / plan.budget + plan.pruned.length : -1);
  open(1 + plans.reduce((worst, plan, at) => (urgency(plan) > urgency(plans[worst]) ? at : worst), 0));
  byId("icu-chart").on("plotly_click", ({ points }) => open(points[0].customdata + 1));
  showImprovements(lanes, open);
}

/** A row for each attempt at improvement. `open` shows a plan by its number. */
function showImprovements(lanes, open) {
  const attempts = [...data.replans.entries()].filter(([, plan]) => improves(plan));
  byId("improving").hidden = !attempts.length;
  if (!attempts.length) return;
  const gains = attempts.map(([, plan]) => plan.gain).filter(Boolean);
  const total = seconds(gains.reduce((sum, gain) => sum + gain, 0));
  byId("improvement-facts").textContent =
    `${counted(gains.length, "improvement")} gained ${total}, in ${counted(attempts.length, "attempt")}.`;
  const ranOn = (plan) => [...new Set(tasksOf(plan).map(({ worker }) => worker + 1))]
    .sort((a, b) => a - b).map((lane) => lanes[lane]).join(", ") || lanes[0];
  const list = (first) => {
    const listed = attempts.slice(first, first + IMPROVEMENTS_A_PAGE);
    const rows = listed.map(([number, plan]) => [
      String(number + 1), plan.time < 0 ? "before the start" : seconds(plan.time), String(plan.segments),
      seconds(plan.t_exec), ranOn(plan), plan.gain ? seconds(plan.gain) : `none (${plan.outcome})`,
    ]);
    const made = table(["plan", "began", "segments", "t_exec", "ran on", "gain"], rows, [0, 4]);
    listed.forEach(([number], row) => {
      const onclick = () => open(number + 1), onkeydown = (event) => { if (event.key === "Enter") onclick(); };
      Object.assign(made.tBodies[0].rows[row], { tabIndex: 0, title: "Open", onclick, onkeydown });
    });
    byId("improvements").replaceChildren(made);
  };
  pager(byId("improvement-pager"), "First improvement listed", attempts.length, IMPROVEMENTS_A_PAGE, list)(1);
}

function phasesOf(plan) {
  return (plan.phases ?? []).map(([name, offered, ran, began, length, tasks, faults]) =>
    ({ name, offered, ran, began, length, tasks, faults }));
}

function tasksOf(plan) {
  return phasesOf(plan).flatMap(({ tasks }) =>
    tasks.map(([worker, kind, count, began, length]) => ({ worker, kind, count, began, length })));
}

function describe(plan) {
  return [
    `t_exec ${seconds(plan.t_exec)}`,
    plan.budget === null ? "no deadline" : `budget ${seconds(plan.budget)}`,
    ...(plan.t_travel ? [`t_travel ${seconds(plan.t_travel)}`] : []),
    `pruned: ${plan.pruned.join(", ") || "nothing"}`,
    plan.gain ? `gained ${seconds(plan.gain)}` : plan.outcome,
  ];
}

/** Above, each plan's three times on a scale of powers of ten. Below, who worked when. */
function icuChart(lanes) {
  const [from, to] = view.range, sliver = (to - from) / 500;
  const shown = data.replans
    .map((plan, number) => ({ ...plan, number, label: [`plan ${number + 1}`, ...describe(plan)].join("<br>") }))
    .filter((plan) => plan.time <= to && Math.max(plan.time + plan.t_exec, 0) >= from);
  const size = shown.length > 100 ? 3.5 : 9;
  const plotted = (plan) => plan.time >= 0 || data.replans.at(-1).time < 0; // one unhurried plan dwarfs the rest
  const marks = (name, key, plans, marker) => ({
    name, mode: "markers", marker: { size, ...marker }, hoverinfo: "text",
    x: plans.map((plan) => Math.max(plan.time, 0)), y: plans.map((plan) => (plotted(plan) && plan[key]) || null),
    text: plans.map((plan) => plan.label), customdata: plans.map((plan) => plan.number),
  });
  const late = (plan) => plan.outcome === "missed", inTime = shown.filter((plan) => !late(plan));
  const replans = inTime.filter((plan) => !improves(plan)), attempts = inTime.filter(improves);
  const groups = [
    ["t_exec", ACCENT, "circle", replans.filter((plan) => !plan.pruned.length)],
    ["t_exec, pruned", PRUNED, "diamond", replans.filter((plan) => plan.pruned.length)],
    ["improvement", IMPROVED, "star", attempts.filter((plan) => plan.gain)],
    ["no gain", PALE, "star", attempts.filter((plan) => !plan.gain)],
    ["t_exec, missed", BAD, "x", shown.filter(late)],
  ];
  const work = ([name, colour, , plans]) => {
    const spans = plans.flatMap((plan) =>
      busySpans(plan, shown.length <= MOST_PLANS_BY_TASK).map(([row, began, length]) =>
        [row, plan.time + began, plan.time + began + Math.max(length, sliver), plan.label, plan.number]));
    const customdata = spans.flatMap((span) => Array(4).fill(span[4]));
    return bars(name, colour, spans, 14, { yaxis: "y2", showlegend: false, customdata });
  };
  const due = shown.length > MOST_PLANS_BY_TASK ? [] : shown.filter((plan) => plan.t_travel);
  const stems = {
    mode: "lines", line: { color: PALE, width: 2 }, showlegend: false, hoverinfo: "skip",
    x: due.flatMap(({ time }) => [time, time, null]),
    y: due.flatMap((plan) => [plan.t_exec || null, plan.t_travel, null]),
  };
  const traces = [
    stems,
    marks("t_travel", "t_travel", shown, { color: MUTED, symbol: "square" }),
    marks("budget", "budget", shown, { color: BUDGET, symbol: "triangle-down" }),
    ...groups.map(([name, color, symbol, plans]) => marks(name, "t_exec", plans, { color, symbol })),
    ...groups.map(work),
  ];
  const below = 24 * lanes.length, above = 190, whole = above + below + 14;
  return [traces, {
    height: whole + MARGIN.t + MARGIN.b,
    showlegend: true,
    xaxis: { anchor: "y2" },
    yaxis: { ...AXIS, type: "log", dtick: 1, tickformat: "~s", ticksuffix: "s", minor: { showgrid: true, gridcolor: "#f5f7fa" }, domain: [1 - above / whole, 1] },
    yaxis2: { ...rowAxis(lanes), domain: [0, below / whole] },
  }];
}

/** `[row, began, length]` of the master's whole t_exec, and of each worker's tasks or all of them. */
function busySpans(plan, byTask) {
  const spans = new Map();
  tasksOf(plan).filter(({ worker }) => worker >= 0).forEach(({ worker, began, length }, at) => {
    const key = byTask ? at : worker, since = spans.get(key)?.[1] ?? began;
    spans.set(key, [worker + 1, since, began + length - since]);
  });
  return [[0, 0, plan.t_exec], ...spans.values()];
}

function showPlan(number, lanes) {
  const plan = data.replans[number], phases = phasesOf(plan);
  const when = plan.time < 0 ? "before the arm moves" : `at ${seconds(plan.time)}`;
  byId("plan-title").textContent = `Plan ${number + 1} of ${data.replans.length}, ${when}`;
  const window = improves(plan) || plan.points
    ? `${plan.points ? counted(plan.points, "new point") : "an improvement"}, ${counted(plan.segments, "segment")}`
    : "a fit to the stream";
  const whole = phases.length ? [] : ["the search ran whole in the master"];
  byId("plan-facts").textContent = [window, ...describe(plan), ...whole].join(" · ");
  draw(byId("plan-chart"), ...planChart(plan, phases, lanes));
  const cuts = phases.filter(({ offered, ran, faults }) => ran < offered || faults.length);
  const rows = cuts.map(({ name, offered, ran, began, faults }) =>
    [name, seconds(began), String(offered), String(ran), String(offered - ran), faults.join("; ")]);
  const headings = ["phase that was cut", "began", "tasks offered", "ran", "pruned or lost", "faults"];
  byId("plan-cuts").replaceChildren(rows.length ? table(headings, rows) : "");
}

function planChart(plan, phases, lanes) {
  const [scale, unit] = plan.t_exec < 1 ? [1e3, "ms"] : [1, "s"], sliver = plan.t_exec / 400;
  const span = (row, began, length, label) =>
    [row, scale * began, scale * (began + Math.max(length - sliver, sliver)), asLabel(label)];
  const phaseSpans = (cut) => phases.filter(({ offered, ran }) => ran < offered === cut).map(
    ({ name, offered, ran, began, length }) => span(0, began, length, `${name}: ran ${ran} of ${offered}`));
  const tasks = tasksOf(plan), kinds = [...new Set(tasks.map(({ kind }) => kind))].sort();
  const taskSpans = (wanted) => tasks.filter(({ kind }) => kind === wanted).map(
    ({ worker, kind, count, began, length }) =>
      span(worker + 2, began, length, `${counted(count, `${kind} task`)}, ${seconds(length)}`));
  const colours = [ACCENT, "#7a52c7", "#1a9fbd", "#c8407e", "#8a6a2f"];
  const traces = [
    bars("phase", MUTED, phaseSpans(false), 14),
    bars("phase, pruned", PRUNED, phaseSpans(true), 14),
    bars("t_exec", PALE, [span(1, 0, plan.t_exec + sliver, `t_exec ${seconds(plan.t_exec)}`)], 18),
    ...kinds.map((kind, at) => bars(asLabel(kind), colours[at % colours.length], taskSpans(kind), 14)),
  ];
  const near = [["budget", plan.budget, BUDGET], ["t_travel", plan.t_travel, INK]]
    .filter(([, time]) => time && time < 3 * plan.t_exec);
  for (const [name, time, color] of near) {
    const x = [scale * time, scale * time], line = { color, width: 1.5, dash: "4px,3px" };
    traces.push({ name, x, y: [-0.5, lanes.length + 0.5], mode: "lines", line, hoverinfo: "name+x" });
  }
  const end = 1.02 * scale * Math.max(plan.t_exec, ...near.map(([, time]) => time));
  return [traces, {
    height: MARGIN.t + MARGIN.b + 24 + 24 * lanes.length,
    showlegend: true,
    xaxis: { ...AXIS, range: [0, end], title: axisTitle(`since the plan began [${unit}]`) },
    yaxis: { ...rowAxis(["phases", ...lanes]), showgrid: false },
  }];
}

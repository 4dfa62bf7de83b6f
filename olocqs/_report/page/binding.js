// What binds in each segment, and what to change.

const SEGMENTS_A_PAGE = 10;
const lasts = (segment) => data.binding.edges[segment + 1] > data.binding.edges[segment];
const someUnbound = data.binding.binds.some((binds, segment) => !binds && lasts(segment));

function showBinding() {
  byId("mark").textContent = data.mark;
  timeChart(byId("binding-chart"), [], bindingChart);
  watch(["degrees"], showAdvice);
  const count = data.binding.owner.length;
  const go = pager(byId("segment-pager"), "First segment listed", count, SEGMENTS_A_PAGE, listSegments);
  const first = () => (view.range[0] > 0 ? indexAt(data.binding.edges, view.range[0]) + 1 : 1);
  watch(["range"], () => go(Math.min(first(), count - SEGMENTS_A_PAGE + 1)));
}

function bindingChart() {
  const { kinds, edges, owner, kind, binds } = data.binding;
  const names = [...data.joints], spans = [...kinds, "none"].map(() => []);
  if (data.binding.use.at(-1).some(Boolean)) names.push(ownerName(names.length));
  if (someUnbound) names.push("no limit");
  const gap = (view.range[1] - view.range[0]) / 1200;
  const last = Math.min(indexAt(edges, view.range[1]), owner.length - 1);
  for (let at = indexAt(edges, view.range[0]); at <= last; at++) {
    if (!lasts(at)) continue;
    const cause = binds[at] ? `${asLabel(ownerName(owner[at]))}, ${kinds[kind[at]]}` : "no limit";
    const inset = Math.min(gap, (edges[at + 1] - edges[at]) / 20);
    const row = binds[at] ? owner[at] : names.length - 1;
    const span = [row, edges[at] + inset, edges[at + 1] - inset, `segment ${at + 1}: ${cause}`];
    spans[binds[at] ? kind[at] : kinds.length].push(span);
  }
  const traces = spans.map((own, which) =>
    bars(kinds[which] ?? "none", kinds[which] ? colourOf(which) : "#b6bfcc", own, 14));
  return [traces, {
    height: MARGIN.t + MARGIN.b + 22 * names.length,
    showlegend: true,
    yaxis: rowAxis(names),
  }];
}

function showAdvice() {
  const { kinds, ranked, wholesale, tube, streamed } = data.binding;
  const tried = wholesale.filter(({ gain }) => gain !== null);
  const saving = (gain) => (gain === null ? "–" : `${(Math.round(1e3 * gain) / 1e3).toFixed(3)} s`);
  const limit = (kind) => dotted(colourOf(kind), kinds[kind]);
  const rows = [
    ...ranked.map(({ owner, kind, seconds: time, gain }) =>
      [ownerName(owner), limit(kind), limitValue(owner, kinds[kind]), percent(time / data.duration), saving(gain)]),
    ...(tube ? [["whole arm", dotted(colourOf(7), "tube"), tubeValue(tube.radius), "", saving(tube.gain)]] : []),
    ...tried.map(({ kind, gain }) => [element("i", {}, "every joint"), limit(kind), "", "", saving(gain)]),
  ];
  const headings = ["joint", "limit", "now", streamed ? "time at it" : "binds for", "+10% saves"];
  const gains = [...ranked, ...tried, ...(tube ? [tube] : [])].map(({ gain }) => gain).filter((gain) => gain !== null);
  const columns = (cells) => cells.slice(0, gains.length ? 5 : 4);
  byId("advice").replaceChildren(rows.length ? table(columns(headings), rows.map(columns), [0, 1]) : "");
  byId("advice-note").textContent = [
    streamed ? "A stream's own times set its pace, so a limit matters only while a joint is at it." : "",
    gains.length ? "Each saving comes from planning again, off line, with that limit 10% higher." : "",
    gains.some((gain) => gain < -5e-4) ? "A negative one means that the new plan is slower." : "",
    someUnbound
      ? "Where no limit binds, something else sets the pace: a range, a speed override, "
        + "a wait for the next point, or the method's own shape of curve."
      : "",
  ].join(" ");
}

/** A value that may differ by segment, from its least and greatest. */
function spanText(span, factor, unit) {
  return `${[...new Set(span.map((value) => rounded(factor * value)))].join("–")} ${unit}`;
}

/** The radius is a distance over all the joints, so it is an angle only if none slides. */
function tubeValue(radius) {
  const alike = data.sliding.every((slides) => slides === data.sliding[0]);
  return spanText(radius, ...(alike ? unitOf("position", 0) : [1, "rad or m"]));
}

function limitValue(owner, quantity) {
  if (quantity === "tool speed") return spanText(data.binding.toolSpeed, 1, "m/s");
  if (owner >= data.joints.length) return "";
  const [factor, unit] = unitOf(quantity, owner);
  return `${rounded(factor * data.bounds[quantity][owner][1])} ${unit}`;
}

function listSegments(first) {
  const { kinds, edges, owner, kind, binds, peak, held } = data.binding;
  const listed = Array.from(owner.slice(first, first + SEGMENTS_A_PAGE), (_, row) => first + row);
  const rows = listed.map((at) => [
    String(at + 1),
    seconds(edges[at + 1] - edges[at]),
    ...(binds[at]
      ? [ownerName(owner[at]), dotted(colourOf(kind[at]), kinds[kind[at]]), percent(held[at])]
      : ["none", peak[at] ? `nearest: ${shortened(ownerName(owner[at]))} ${kinds[kind[at]]}` : "", ""]),
    percent(peak[at]),
  ]);
  const made = table(["segment", "takes", "joint", "limit", "time at it", "peak"], rows, [0, 2, 3]);
  listed.forEach((at, row) => {
    const zoom = () => lasts(at) && change({ range: edges.slice(at, at + 2), time: edges[at] });
    const onkeydown = (event) => { if (event.key === "Enter") zoom(); };
    Object.assign(made.tBodies[0].rows[row], { tabIndex: 0, title: "Zoom in", onclick: zoom, onkeydown });
  });
  byId("segments").replaceChildren(made);
}

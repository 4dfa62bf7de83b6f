// The headline: travel time, deadlines, and the peak use of each limit.

function showSummary() {
  const size = [counted(data.joints.length, "joint")];
  if (data.mark === "waypoint") size.push(counted(waypoints[0].times.length, "waypoint"));
  byId("facts").textContent = [...data.facts, ...size].join(" · ");
  byId("version").textContent = `Made by olocqs ${data.version}.`;
  byId("tiles").append(travelTile(), stoppingTile(), deadlineTile());
  byId("use").append(useTable());
  byId("notes").hidden = !data.notes.length;
  byId("notes").append(...data.notes.map((note) => element("p", {}, note)));
}

function tile(title, value, detail, className = "") {
  const small = (text) => element("p", { className: "muted" }, text);
  const figure = element("strong", { className }, value);
  return element("div", { className: "tile" }, small(title), figure, small(detail));
}

function travelTile() {
  const saved = data.stopAtEach ? 1 - data.duration / data.stopAtEach : 0;
  const detail = `${percent(Math.abs(saved), 1)} ${saved > 0 ? "saved" : "lost"}`;
  return tile("Travel time", seconds(data.duration), Math.abs(saved) < 5e-4 ? "" : detail);
}

function stoppingTile() {
  const title = "Stopping at each point";
  if (data.stopAtEach === null) return tile(title, "–", "no such motion to compare");
  return tile(title, seconds(data.stopAtEach), "under the same limits");
}

function deadlineTile() {
  const title = "Deadlines met";
  if (!data.replans) return tile(title, "–", "none in this run");
  const due = data.replans.filter((plan) => plan.budget !== null && !(improves(plan) && plan.outcome === "dropped"));
  if (!due.length) return tile(title, "–", "no plan had one");
  const missed = due.filter((plan) => plan.outcome === "missed").length;
  const longest = due.reduce((most, plan) => Math.max(most, plan.t_exec), 0);
  const met = `${due.length - missed}/${due.length}`;
  return tile(title, met, `longest t_exec ${seconds(longest)}`, missed ? "bad" : "");
}

function useTable() {
  const { kinds, use } = data.binding, tip = data.joints.length;
  const limited = (kind, joint) => data.bounds[kinds[kind]][joint][1] !== null;
  const shown = [0, 1, 2, 3].filter((kind) => data.joints.some((_, joint) => limited(kind, joint)));
  const rows = data.joints.map((name, joint) => [
    name,
    ...shown.map((kind) => (limited(kind, joint) ? meter(use[joint][kind], kind) : "no limit")),
  ]);
  const others = [4, 5, 6].filter((kind) => use[tip][kind]).map((kind) => [kinds[kind], meter(use[tip][kind], kind)]);
  if (data.tubeUse !== null) others.push(["tube", meter(data.tubeUse, 7)]);
  const whole = others.length ? table(["", ...others.map(([name]) => name)], [["whole arm", ...others.map(([, cell]) => cell)]]) : "";
  return element("div", {}, table(["joint", ...shown.map((kind) => kinds[kind])], rows), whole);
}

function meter(share, kind) {
  const style = `width: ${percent(Math.min(share, 1), 1)}; background: ${colourOf(kind)}`;
  const bar = element("span", { className: "meter" }, element("span", { style }));
  return element("span", { className: share > 1.001 ? "bad" : "" }, percent(share, 1), bar);
}

// The scopes. They share one span of time and one cursor.

import { COLORS, LEFT, RIGHT, drawLines, drawMarks, drawTimeAxis } from "./chart.js";
import { clamp, closeButton, drag, element, find, rebuild, seconds, setText } from "./dom.js";
import { ask, latest, onState, session, showProblem } from "./session.js";
import { goto } from "./transport.js";

const FEWEST_TICKS_IN_VIEW = 4;

const list = find("#scopes");
const axis = find("#time-axis canvas");
const scopes = [];
let [zoomed, cursor, selection] = [null, null, null];
let traces = new Map();
let hasOffered = false;

const whole = () => [0, Math.max(session.state.end, session.state.dt)];
const span = () => zoomed ?? whole();
const names = () => [...new Set(scopes.flatMap((scope) => scope.names))];

const fetchTraces = latest(async () => {
  if (!session.state) return;
  const [start, end] = span();
  const columns = clamp(axis.clientWidth - LEFT - RIGHT, 50, 8000);
  const answer = await ask("trace", { names: names(), start, end, columns });
  if (answer.error) return showProblem(answer.error);
  traces = new Map(Object.entries(answer.lines));
  session.state.end = answer.end;
  drawAll();
  await fetchReadings();
});

/** Lines are thinned, so the figures beside them are asked for exactly. */
const fetchReadings = latest(async () => {
  if (!scopes.length) return;
  const answer = await ask("read", { names: names(), time: cursor ?? session.state.time });
  const readings = new Map(Object.entries(answer.readings ?? {}));
  for (const node of list.querySelectorAll(".reading")) setText(node, readings.get(node.title) ?? "");
});

function linesOf(scope) {
  const lines = scope.names.flatMap((of) => (traces.get(of) ?? []).map((line) => ({ ...line, source: of })));
  return lines.map((line, index) => ({ ...line, color: COLORS[index % COLORS.length] }));
}

function drawAll() {
  find("#whole-run").hidden = !zoomed;
  for (const scope of scopes) {
    const lines = linesOf(scope);
    rebuild(scope.legend, [scope.names, lines.map((line) => line.name)], () => legend(scope, lines));
    drawLines(scope.canvases[0], lines, span());
  }
  drawTimeAxis(axis, span());
  drawAllMarks();
}

function drawAllMarks() {
  const marks = { present: session.state.time, cursor, selection };
  for (const scope of scopes) drawMarks(scope.canvases[1], span(), marks);
  setText(find("#cursor"), cursor === null ? "" : `Values at ${seconds(cursor)}`);
}

function legend(scope, lines) {
  const title = scope.title || scope.names.join(", ");
  const heading = element("span", { className: "name heading", title }, title);
  const rows = lines.map((line) => {
    const swatch = element("i", { className: "swatch" });
    swatch.style.background = line.color;
    return element("div", { className: "line" }, swatch,
      element("span", { className: "name", title: line.name }, line.name),
      element("span", { className: "reading", title: line.name }),
      closeButton(`Remove ${line.source}`, () => remove(scope, [line.source])));
  });
  const notes = scope.names.map((name) => {
    const shown = traces.get(name);
    if (!shown?.length) return `${name} is not in the diagram`;
    return shown[0].of > shown.length && `${shown[0].of - shown.length} more are not drawn`;
  });
  return [
    element("div", {}, heading, closeButton("Close this scope", () => remove(scope, scope.names))),
    ...rows,
    ...notes.map((note) => note && element("div", { className: "quiet" }, note)),
  ];
}

function open(title, signals) {
  const canvases = [element("canvas"), element("canvas")];
  const plot = element("div", { className: "plot" }, ...canvases);
  const scope = { title, names: signals, canvases, legend: element("div", { className: "legend" }) };
  scope.node = element("div", { className: "scope" }, plot, scope.legend);
  listen(plot);
  scopes.push(scope);
  list.append(scope.node);
  resizing.observe(plot);
  return scope;
}

function remove(scope, signals) {
  scope.names = scope.names.filter((name) => !signals.includes(name));
  if (!scope.names.length) {
    scopes.splice(scopes.indexOf(scope), 1);
    scope.node.remove();
  }
  fetchTraces();
}

/** Open a scope on a signal or a state, or put it in the last scope if it is to `join` that. */
export async function addScope(name, join = false) {
  const answer = await ask("trace", { names: [name], start: 0, end: 0, columns: 1 });
  const lines = new Map(Object.entries(answer.lines ?? {})).get(name);
  showProblem(lines?.length ? "" : answer.error ?? `There is no signal or state '${name}'.`);
  if (!lines?.length) return false;
  traces.set(name, lines);
  const alone = scopes.find((scope) => scope.names.join() === name);
  const scope = (join ? scopes.at(-1) : alone) ?? open("", []);
  if (!scope.names.includes(name)) scope.names.push(name);
  await fetchTraces();
  scope.node.scrollIntoView({ block: "nearest" });
  return true;
}

/** The diagram's own plots are the first scopes. After that, the scopes are the user's. */
export function offerPlots(plots) {
  if (!hasOffered) for (const plot of plots) open(plot.title, plot.names);
  hasOffered = true;
  fetchTraces();
}

export function zoomTo(stretch) {
  const end = whole()[1];
  const length = stretch && Math.max(stretch[1] - stretch[0], FEWEST_TICKS_IN_VIEW * session.state.dt);
  const start = stretch && clamp(stretch[0], 0, end - length);
  zoomed = stretch && length < end ? [start, start + length] : null;
  drawAll();
  fetchTraces();
}

function listen(plot) {
  const timeAt = (event, [start, end] = span()) => {
    const { left, width } = plot.getBoundingClientRect();
    return start + clamp((event.clientX - left - LEFT) / (width - LEFT - RIGHT), 0, 1) * (end - start);
  };
  const nearestTick = (event) => Math.round(timeAt(event) / session.state.dt) * session.state.dt;
  const point = (time) => {
    cursor = time;
    drawAllMarks();
    fetchReadings();
  };
  plot.onpointermove = (event) => point(nearestTick(event));
  plot.onpointerleave = () => point(null);
  plot.onpointerdown = (press) => {
    const [from, first] = [span(), timeAt(press)];
    drag(press, (_x, _y, event) => {
      if (press.shiftKey) return zoomTo(from.map((time) => time + first - timeAt(event, from)));
      selection = [first, timeAt(event)].sort((a, b) => a - b);
      drawAllMarks();
    }, (isDrag) => {
      const chosen = selection;
      selection = null;
      if (chosen) zoomTo(chosen);
      if (!isDrag) goto(nearestTick(press));
    });
  };
  plot.addEventListener("wheel", (event) => {
    event.preventDefault();
    const [centre, factor] = [timeAt(event), Math.exp(event.deltaY / 400)];
    zoomTo(span().map((time) => centre + (time - centre) * factor));
  }, { passive: false });
}

const resizing = new ResizeObserver(() => fetchTraces());

find("#whole-run").onclick = () => zoomTo(null);
find("#add-scope").onsubmit = async (event) => {
  event.preventDefault();
  const input = event.target.elements[0];
  if (input.value.trim() && (await addScope(input.value.trim()))) input.value = "";
};
find("#scope-bar").onpointerdown = (press) => {
  if (press.target.closest("button, input")) return;
  const height = find("#scope-pane").offsetHeight;
  drag(press, (_, y) => document.body.style.setProperty("--scopes", `${Math.max(height - y, 0)}px`));
};

onState((state, previous) => {
  if (!previous || (state.time === previous.time && state.end === previous.end)) return;
  if (zoomed && (state.time < zoomed[0] || state.time > zoomed[1])) {
    const half = (zoomed[1] - zoomed[0]) / 2;
    zoomTo([state.time - half, state.time + half]);
  } else if (state.end !== previous.end) zoomTo(zoomed);
  drawAllMarks();
  fetchReadings();
});

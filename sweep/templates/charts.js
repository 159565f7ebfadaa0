// The charts of the explorer, in BokehJS. Each function takes plain data and returns a figure.
// A key is a list of [symbol, colour, name], which the page writes as text so that it can wrap.

const INK = "#333333", RED = "#D55E00", BLUE = "#0072B2", PALE = "#DDDDDD";
const MARKERS = ["circle", "square", "diamond", "triangle", "inverted_triangle", "plus"], SYMBOLS = "●■◆▲▼✚";
const DASHES = ["dashed", "dotted", "dashdot"];
const MOST_BARS = 200;

const known = (values) => values.map((value) => value ?? NaN);
const source = (data) => new Bokeh.ColumnDataSource({ data });
const field = (name) => ({ field: name });
const plain = (text) => new Bokeh.PlainText({ text }); // Bokeh would read $$ as mathematics

function newFigure(xLabel, yLabel, options) {
  const figure = Bokeh.Plotting.figure({ tools: [], toolbar_location: null, sizing_mode: "stretch_width", ...options });
  [[figure.xaxis, xLabel], [figure.yaxis, yLabel]].forEach(([axis, label]) => {
    axis.axis_label = plain(label);
    axis.axis_label_text_font_style = "normal";
  });
  figure.grid.grid_line_color = "#eeeeee";
  return figure;
}

function addTooltips(figure, renderers, options = {}) {
  figure.add_tools(new Bokeh.HoverTool({ renderers, tooltips: [["", "@text"]], limit: 3, ...options }));
}

// Marks have x, mean, low, high, kind, text and point. The returned ring marks the chosen one.
function endsChart({ marks, axis, quantity, classes, isLine, onChoice }) {
  const means = marks.map((mark) => mark.mean).filter((mean) => mean !== null);
  const isWide = quantity.name === "convergence_time" && Math.max(...means) > 50 * Math.min(...means);
  const floor = Math.min(...means.filter((mean) => mean > 0)) / 10;
  const height = (value) => (value === null ? NaN : isWide ? Math.max(value, floor) : value);
  const columns = (some) => {
    const column = (name, convert = (value) => value) => [name, some.map((mark) => convert(mark[name]))];
    const heights = ["mean", "low", "high"].map((name) => column(name, height));
    return source(Object.fromEntries([column("x"), column("text"), column("point"), ...heights]));
  };
  const figure = newFigure(axis.name, quantity.label, { height: 380, y_axis_type: isWide ? "log" : "linear" });
  if (!axis.numbers) {
    figure.x_range = new Bokeh.Range1d({ start: -0.5, end: axis.labels.length - 0.5 });
    figure.xaxis.ticker = new Bokeh.FixedTicker({ ticks: [...axis.labels.keys()] });
    figure.xaxis.major_label_overrides = new Map(axis.labels.map((label, k) => [k, plain(label.slice(0, 24))]));
  }
  const [x, y, all] = [field("x"), field("mean"), columns(marks)];
  if (isLine && axis.numbers) figure.line({ x, y, source: all, line_color: "#bbbbbb" });
  if (marks.length <= MOST_BARS) {
    figure.segment({ x0: x, x1: x, y0: field("low"), y1: field("high"), source: all, line_color: INK, line_width: 1.5 });
  }
  const size = marks.length > MOST_BARS ? 6 : 11, key = [], renderers = [];
  Object.entries(classes).forEach(([kind, fill_color], k) => {
    const own = marks.filter((mark) => mark.kind === kind && mark.mean !== null);
    if (!own.length) return;
    const data = columns(own), look = { marker: MARKERS[k], size, fill_color, line_color: INK, line_width: 0.6 };
    const renderer = figure.scatter({ x, y, source: data, ...look });
    renderer.nonselection_glyph = null;
    data.selected.properties.indices.change.connect(() => {
      if (data.selected.indices.length) onChoice(own[data.selected.indices[0]].point);
    });
    renderers.push(renderer);
    key.push([SYMBOLS[k], fill_color, kind]);
  });
  const unknown = marks.filter((mark) => mark.mean === null), dotted = { line_color: "#999999", line_dash: "dotted" };
  if (unknown.length && isLine) {
    figure.vspan(x, { source: columns(unknown), ...dotted });
    key.push(["┊", INK, "no mean"]);
  }
  if (quantity.census) {
    figure.hspan([quantity.census], { line_color: INK, line_dash: "dashed" });
    key.push(["╌", INK, "census"]);
  }
  const ring = source({ x: [], mean: [] });
  figure.scatter({ x, y, source: ring, size: size + 12, fill_color: null, line_color: RED, line_width: 2 });
  figure.add_tools(new Bokeh.TapTool({ renderers, mode: "replace" }));
  addTooltips(figure, renderers);
  const zeroAt = isWide && means.includes(0) ? floor : null;
  return { figure, key, zeroAt, circle: (mark) => (ring.data = { x: [mark.x], mean: [height(mark.mean)] }) };
}

// Draw what is scheduled against an axis of its own, on the right.
function addSchedule(figure, times, scheduled) {
  const values = Object.values(scheduled).flat(), [least, most] = [Math.min(...values), Math.max(...values)];
  const margin = 0.05 * (most - least || 1), y_range_name = "scheduled";
  figure.extra_y_ranges = { scheduled: new Bokeh.Range1d({ start: least - margin, end: most + margin }) };
  const names = Object.keys(scheduled).map((name, k) => `${name} (${DASHES[k % DASHES.length]})`);
  const axis_label = plain(`scheduled ${names.join(", ")}`);
  figure.add_layout(new Bokeh.LinearAxis({ y_range_name, axis_label, axis_label_text_font_style: "normal" }), "right");
  figure.y_range.renderers = [...figure.renderers];
  Object.values(scheduled).forEach((y, k) => {
    const look = { line_color: INK, line_dash: DASHES[k % DASHES.length], y_range_name };
    figure.line({ x: field("x"), y: field("y"), source: source({ x: times, y: known(y) }), ...look });
  });
}

function seriesChart({ times, values: [mean, low, high], texts, label, scheduled }) {
  const [xLabel, x_axis_type] = scheduled ? ["time (steps)", "linear"] : ["time + 1 (steps)", "log"];
  const figure = newFigure(xLabel, label, { height: 320, x_axis_type });
  const data = source({ x: times.map((time) => time + !scheduled), mean: known(mean), low: known(low), high: known(high), text: texts });
  const [x, y] = [field("x"), field("mean")];
  figure.varea({ x, y1: field("low"), y2: field("high"), source: data, fill_color: BLUE, fill_alpha: 0.25 });
  figure.line({ x, y, source: data, line_color: BLUE, line_width: 2 });
  addTooltips(figure, [figure.scatter({ x, y, source: data, size: 5, color: BLUE })]);
  if (scheduled) addSchedule(figure, times, scheduled);
  return figure;
}

const countsAt = (frame, node) => frame.map((group) => group[node]);
const sum = (counts) => counts.reduce((all, count) => all + count, 0);

// The colour of the group that leads in a node, paler the less it leads. It is `node_colours` of sweep/plots/states.py.
function nodeColour(city, counts) {
  const [first, second] = [...counts].sort((one, other) => other - one);
  if (first === 0) return "#ffffff";
  const lead = (first - second) / sum(counts), tint = lead && city.least_tint + (1 - city.least_tint) * lead;
  const colour = city.colours[counts.indexOf(first)], channel = (hex, k) => parseInt(hex.slice(k, k + 2), 16);
  return `rgb(${[1, 3, 5].map((k) => Math.round(tint * channel(colour, k) + (1 - tint) * channel(PALE, k)))})`;
}

// A lattice, a real map or a skyline. The returned `show` fills it with a frame's counts.
function stateChart({ city, frames, describe }) {
  const nodes = [...frames[0][0].keys()], isMap = Boolean(city.lattice || city.areas);
  const places = { x: nodes }, data = source({});
  const figure = newFigure("node", "agents", { height: isMap ? 400 : 320, match_aspect: isMap });
  const look = { source: data, fill_color: field("colour"), line_color: "#555555" };
  let renderers;
  if (city.areas) {
    [places.xs, places.ys] = [0, 1].map((k) => city.areas.map((area) => area.map((rings) => rings.map((ring) => ring[k]))));
    renderers = [figure.multi_polygons({ xs: field("xs"), ys: field("ys"), ...look, line_width: 0.3 })];
  } else if (city.lattice) {
    places.x = nodes.map((node) => node % city.lattice[1]);
    places.y = nodes.map((node) => -Math.floor(node / city.lattice[1]));
    const line_alpha = nodes.length > 2500 ? 0 : 0.15;
    renderers = [figure.rect({ x: field("x"), y: field("y"), width: 1, height: 1, ...look, line_alpha })];
  } else {
    const tallest = frames.reduce((top, frame) => nodes.reduce((most, k) => Math.max(most, sum(countsAt(frame, k))), top), 1);
    figure.y_range = new Bokeh.Range1d({ start: 0, end: 1.05 * tallest });
    const bar = (color, g) => figure.vbar({ x: field("x"), width: 0.9, bottom: field(`top${g + 1}`), top: field(`top${g}`), color, source: data });
    renderers = city.colours.map(bar);
  }
  if (isMap) figure.axis.visible = figure.grid.visible = false;
  figure.outline_line_color = null;
  addTooltips(figure, renderers, { point_policy: "follow_mouse" });
  const key = city.groups.map((name, g) => ["■", city.colours[g], name]);
  if (isMap) key.push(["■", PALE, "even (the paler, the smaller the lead)"], ["■", "white", "empty"]);
  const show = (frame) => {
    const counts = nodes.map((k) => countsAt(frame, k)), colour = counts.map((own) => nodeColour(city, own));
    const tops = isMap ? [] : [...frame, null].map((_, g) => [`top${g}`, counts.map((own) => sum(own.slice(g)))]);
    data.data = { ...places, ...Object.fromEntries(tops), colour, text: nodes.map((k) => describe(k, counts[k])) };
  };
  show(frames.at(-1));
  return { figure, key, show, highlight: (node) => (data.selected.indices = node === null ? [] : [node]) };
}

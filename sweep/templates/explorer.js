// The menus, the slider and the table of a result's page. sweep/report/ says what the data hold.
// Names reach the page through textContent and Bokeh's escaped fields alone.

const byId = (id) => document.getElementById(id);
const ALL = "\tall"; // which no label can be
const choice = { quantity: null, axis: null, fixed: new Map(), point: null };
let data, packed, chart, timer, sorting;

const shown = new Map();
function draw(id, figure, key = []) {
  byId(`${id}-key`)?.replaceChildren(...key.map(([symbol, color, name]) => {
    const item = document.createElement("li"), mark = document.createElement("span");
    Object.assign(mark, { textContent: symbol, ariaHidden: true }).style.color = color;
    item.append(mark, ` ${name}`);
    return item;
  }));
  const previous = shown.get(id);
  shown.set(id, (async () => {
    (await previous)?.remove();
    byId(id).replaceChildren();
    return figure && Bokeh.Plotting.show(figure, byId(id));
  })());
}

const setting = (name) => data.settings.find((each) => each.name === name);
const recordedAs = (name) => name.replace(/_average$/, "");
const quantity = (name = choice.quantity) => data.quantities.find((each) => each.name === name);
const labelAt = (each, point) => each.labels[each.at[point]];
const counted = (count) => `${count.toLocaleString("en")} ${data.counted}${count === 1 ? "" : "s"}`;
const others = () => data.settings.filter((each) => each.name !== choice.axis && each.flags);
const fixed = () => others().filter((each) => choice.fixed.get(each.name) !== ALL);
const flagsAt = (point, settings) => settings.map((each) => each.flags[each.at[point]]);
const command = (kind, words, ending = "pdf") => ["sweep plot", data.file, kind, ...words, `-o ${kind}.${ending}`].join(" ");

function nameOf(point, settings = data.settings) {
  const parts = settings.map((each) => `${each.name} = ${labelAt(each, point)}`);
  return [...(data.rows ? [`point ${data.rows[point]}`] : []), ...parts].join(", ");
}

// Four digits, or as many more as it takes to tell the ends of the interval apart.
function withInterval(mean, low, high, count) {
  if (mean === null) return `no mean of ${counted(count)}`;
  const digits = Math.min(7, Math.max(4, 2 + Math.floor(Math.log10(Math.abs(mean) / (high - low))) || 0));
  const [middle, from, to] = [mean, low, high].map((value) => Number(value?.toPrecision(digits)).toLocaleString("en", {
    maximumSignificantDigits: digits, notation: Math.abs(value) >= 1e7 ? "scientific" : "standard",
  }));
  return `${middle} (${low === null ? "no interval" : `95%: ${from} to ${to}`}), ${counted(count)}`;
}

function reading(point) {
  const { mean, low, high, doubtful } = quantity();
  const value = withInterval(mean[point], low[point], high[point], data.counts[point]);
  return [value, doubtful?.[point] && "doubtful", data.class[point], data.remarks[point]].filter(Boolean).join("; ");
}

function menu(title, options, value, onChange) {
  const label = document.createElement("label"), select = document.createElement("select");
  select.id = `menu-${title.replaceAll(" ", "-")}`;
  select.append(...options.map(([key, text]) => new Option(text, key, false, key === value)));
  select.onchange = () => {
    onChange(select.value);
    showEnds();
  };
  label.append(title, select);
  return label;
}

function showMenus() {
  const focused = document.activeElement.id;
  const values = (each) => [[ALL, "all"], ...each.labels.map((label) => [label, label])];
  byId("menus").replaceChildren(
    menu("Observable", data.quantities.map((each) => [each.name, each.label]), choice.quantity, (name) => (choice.quantity = name)),
    menu("Horizontal axis", data.settings.map(({ name }) => [name, name]), choice.axis, (name) => {
      // The setting that leaves the axis stays at the chosen point.
      if (!data.rows) choice.fixed.set(choice.axis, labelAt(setting(choice.axis), choice.point));
      choice.axis = name;
    }),
    ...others().map((each) => menu(each.name, values(each), choice.fixed.get(each.name), (label) => choice.fixed.set(each.name, label))),
  );
  if (focused.startsWith("menu-")) byId(focused)?.focus();
}

function showEnds() {
  showMenus();
  const axis = setting(choice.axis), { name, mean, low, high } = quantity(), held = fixed();
  const points = [...data.counts.keys()]
    .filter((point) => held.every((each) => labelAt(each, point) === choice.fixed.get(each.name)))
    .sort((one, other) => axis.at[one] - axis.at[other]);
  const free = data.settings.filter((each) => !held.includes(each)), isLine = !data.rows && free.length === 1;
  const marks = points.map((point) => ({
    point, mean: mean[point], low: low[point], high: high[point], kind: data.class[point],
    x: axis.numbers?.[axis.at[point]] ?? axis.at[point] + (isLine ? 0 : ((point * 0.618) % 1) / 2 - 0.25),
    text: `${nameOf(point, data.rows ? [axis] : free)}: ${reading(point)}`,
  }));
  chart = { marks, ...endsChart({ marks, axis, quantity: quantity(), classes: data.classes, isLine, onChoice: showPoint }) };
  draw("ends", marks.length ? chart.figure : null, chart.key);
  const missing = marks.filter((mark) => mark.mean === null).length;
  byId("ends-note").textContent = [
    marks.length ? `A mark is a mean${marks.length > MOST_BARS ? "" : ", and a bar its 95% interval"}. Choose one to see more.` : "No point here has runs.",
    quantity().between && `The index is between ${quantity().between}.`,
    chart.zeroAt && `A time of 0 is drawn at ${chart.zeroAt.toPrecision(2)}.`,
    missing && `${missing} of these points have no mean.`,
  ].filter(Boolean).join(" ");
  byId("ends-command").textContent = marks.length > missing ? endsCommand(name, isLine, flagsAt(points[0], held)) : "";

  const playable = (point) => (data.details?.[point]?.state?.frames.length > 1 ? " (plays)" : "");
  byId("point").replaceChildren(...points.map((point) => new Option(nameOf(point, data.rows ? [axis] : free) + playable(point), point)));
  byId("chosen").hidden = !points.length;
  const alike = points.find((point) => axis.at[point] === axis.at[choice.point]);
  if (points.length) showPoint(points.includes(choice.point) ? choice.point : (alike ?? points[0]));
}

function endsCommand(name, isLine, flags) {
  const isCurve = isLine && setting(choice.axis).numbers;
  if (!data.details) return command(isCurve ? "convergence" : "scatter", flags);
  if (name !== recordedAs(name)) return isCurve ? command("stationary", [`--observable=${recordedAs(name)}`, ...flags]) : "";
  return command(isCurve && name !== "convergence_time" ? "end-state" : "scatter", [`--observable=${name}`, ...flags]);
}

function showPoint(point) {
  byId("point").value = choice.point = point;
  chart.circle(chart.marks.find((mark) => mark.point === point));
  byId("reading").textContent = `At ${nameOf(point)}, the ${quantity().label} is ${reading(point)}.`;
  byId("details").hidden = !data.details;
  if (!data.details) return;
  const flags = data.rows ? [`--point=${data.rows[point]}`] : flagsAt(point, data.settings);
  showSeries(data.details[point]?.series, flags);
  showState(data.details[point]?.state, flags);
}

const LEFT_OUT = "This page has left it out, and the command draws it.";

function showSeries(series, flags) {
  const { name, label } = quantity(data.recorded.find((each) => each === recordedAs(choice.quantity)) ?? data.recorded[0]);
  const values = series?.[name], { times } = data;
  const texts = series && times.map((time, k) => `step ${time}: ${withInterval(...values.map((end) => end[k]), series.runs)}`);
  draw("series", series && seriesChart({ times, values, texts, label, scheduled: series.scheduled }));
  byId("series-note").textContent = series ? `The mean of ${counted(series.runs)}, with its 95% band.` : LEFT_OUT;
  byId("series-command").textContent = command("series", [`--observable=${name}`, ...flags]);
}

function showState(state, flags) {
  const city = data.cities[state?.city], plays = state?.frames.length > 1, slider = byId("frame");
  const run = [...flags, ...(state ? [`--replica=${state.replica}`] : [])];
  const commands = [command(city?.lattice || city?.areas ? "map" : "skyline", run), plays && command("animation", run, "gif")];
  byId("state-command").textContent = commands.filter(Boolean).join("\n");
  byId("player").hidden = !plays;
  byId("state").hidden = !state;
  byId("state-note").textContent = LEFT_OUT;
  byId("node").textContent = "";
  pause();
  if (!state) return draw("state", null);
  const describe = (k, counts) => `${city.names?.[k] ?? `node ${k}`}: ${counts.map((count, g) => `${count} ${city.groups[g]}`).join(", ")}`;
  const { figure, key, show, highlight } = stateChart({ city, frames: state.frames, describe });
  draw("state", figure, key);
  let node = null;
  const tell = () => {
    const isLast = slider.value === slider.max;
    const ending = isLast ? (state.converged ? ", where it converged" : ", where it stopped") : "";
    slider.ariaValueText = `step ${state.steps[slider.value]}`;
    byId("state-note").textContent = `Replica ${state.replica} at ${slider.ariaValueText}${ending}.`;
    byId("node").textContent = node === null ? "" : describe(node, countsAt(state.frames[slider.value], node));
  };
  slider.value = slider.max = state.frames.length - 1;
  slider.oninput = () => (show(state.frames[slider.value]), tell());
  byId("state").onkeydown = (event) => {
    const row = city.lattice?.[1] ?? 10, nodes = state.frames[0][0].length;
    const step = { ArrowRight: 1, ArrowLeft: -1, ArrowDown: row, ArrowUp: -row }[event.key];
    if (!step) return;
    event.preventDefault();
    highlight((node = node === null ? 0 : (node + step + 10 * nodes) % nodes));
    tell();
  };
  byId("state").onblur = () => highlight(null);
  tell();
}

function pause() {
  timer = clearInterval(timer);
  byId("play").textContent = "Play";
}

function play() {
  const slider = byId("frame");
  let frame = slider.value === slider.max ? 0 : slider.valueAsNumber;
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    slider.value = frame++;
    slider.oninput();
    if (slider.value === slider.max) pause();
  }, 150);
}

function sortTable() {
  const table = document.querySelector("#summary table"), [column, sign] = sorting, body = table.tBodies[0];
  const keyed = [...body.rows].map((row) => {
    const text = row.cells[column].textContent;
    return { row, text, number: parseFloat(text.replace(/[>,]/g, "")) };
  });
  const byText = new Intl.Collator("en", { numeric: true }).compare;
  keyed.sort((one, other) => isNaN(one.number) - isNaN(other.number) || sign * (one.number - other.number || byText(one.text, other.text)));
  body.append(...keyed.map(({ row }) => row));
  [...table.rows[0].cells].forEach((cell, k) => (cell.ariaSort = k === column ? (sign > 0 ? "ascending" : "descending") : null));
}

function saveTable() {
  const lines = [...document.querySelectorAll("#summary tbody tr")].map((row) => data.csv[1 + Number(row.dataset.point)]);
  const href = URL.createObjectURL(new Blob([data.csv[0], ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: "summary.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// The service renews the data of a running sweep, and the reader's choices then stay.
async function load() {
  const text = byId("explorer-data")?.textContent;
  if (!text || text === packed) return;
  packed = text;
  const bytes = new Blob([Uint8Array.from(atob(text), (character) => character.charCodeAt(0))]);
  const chosen = data && nameOf(choice.point);
  data = await new Response(bytes.stream().pipeThrough(new DecompressionStream("gzip"))).json();
  const { axis, line } = data.start, plays = line.filter((point) => data.details?.[point]?.state?.frames.length > 1);
  const middle = (points) => points[Math.floor(points.length / 2)];
  choice.point = [...data.counts.keys()].find((point) => nameOf(point) === chosen) ?? middle(plays) ?? middle(line);
  if (!quantity()) choice.quantity = data.quantities[0].name;
  if (!setting(choice.axis)) choice.axis = axis;
  for (const each of data.settings) {
    const label = choice.fixed.get(each.name);
    if (label !== ALL && !each.labels.includes(label)) choice.fixed.set(each.name, data.rows ? ALL : labelAt(each, choice.point));
  }
  byId("point").onchange = (event) => showPoint(Number(event.target.value));
  byId("play").onclick = () => (timer ? pause() : play());
  Object.assign(byId("save"), { hidden: false, onclick: saveTable });
  if (sorting) sortTable();
  showEnds();
}

document.addEventListener("click", ({ target }) => {
  const column = target.closest("#summary th")?.cellIndex;
  if (column === undefined) return;
  sorting = [column, sorting?.[0] === column ? -sorting[1] : 1];
  sortTable();
});
document.addEventListener("refreshed", load);
load();

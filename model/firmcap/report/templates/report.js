"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const SYMBOLS = { planner: "circle", agents: "square", equilibrium: "triangle-up" };
const VISIBLE_GW = 0.005;
const modelLooks = Object.entries(data.models).map(([label, colour]) => ({ label, colour }));

// Plotly reads a few HTML tags in its labels, so names from the config are escaped for it.
const plain = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;");

function element(tag, text = "") {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function legend(container, entries) {
  container.replaceChildren(...entries.map(({ label, colour, hatch }) => {
    const entry = element("span", label);
    const swatch = element("i");
    swatch.style.backgroundColor = colour;
    swatch.classList.toggle("hatched", Boolean(hatch));
    entry.prepend(swatch);
    return entry;
  }));
}

// Show one chart for each {title, traces, x, y, layout}, reusing the charts that are already there.
function draw(container, charts) {
  for (const spare of [...container.children].slice(charts.length)) {
    Plotly.purge(spare.lastChild);
    spare.remove();
  }
  while (container.children.length < charts.length) {
    container.appendChild(element("figure")).append(element("figcaption"), element("div"));
  }
  charts.forEach(({ title, traces, x = {}, y = {}, layout = {} }, position) => {
    const [caption, plot] = container.children[position].children;
    const axis = { automargin: true, fixedrange: true, gridcolor: "#e8e8e8", exponentformat: "none" };
    caption.textContent = title;
    plot.style.height = `${layout.height ?? 220}px`;
    Plotly.react(plot, traces, {
      width: plot.clientWidth,
      height: 220,
      margin: { l: 50, r: 16, t: 8, b: 28 },
      font: { family: "system-ui, sans-serif", size: 11 },
      showlegend: false,
      barmode: "relative",
      hoverlabel: { namelength: -1 },
      xaxis: { ...axis, showgrid: false, ...x },
      yaxis: { ...axis, ...y },
      ...layout,
    }, { displayModeBar: false });
  });
}

const titled = (text, more = {}) => ({ title: { text: plain(text), standoff: 6 }, ...more });

function line(model, x, y, more = {}) {
  const color = data.models[model];
  return {
    x, y, name: model, mode: x.length > 12 ? "lines" : "lines+markers",
    line: { color, width: 2 }, marker: { color, symbol: SYMBOLS[model], size: 7 }, ...more,
  };
}

const errorBars = (array) => (array?.some(Boolean) ? { error_y: { array, thickness: 1, width: 3 } } : {});

// A range that holds zero and every stack of bars, so that the models' charts share one scale.
function sharedRange(stacks, least) {
  const ends = stacks.flatMap((columns) => (columns[0] ?? []).flatMap((_, k) => [Math.max, Math.min].map(
    (side) => columns.reduce((sum, column) => sum + side(column[k], 0), 0))));
  return [1.08 * Math.min(0, ...ends), 1.08 * Math.max(least, ...ends)];
}

function yearAxis(years) {
  const [first, last] = [Math.min(...years), Math.max(...years)];
  const pad = Math.max(1, (last - first) / 10);
  return { range: [first - pad, last + pad], tickformat: "d", ...(last - first < 6 ? { dtick: 1 } : {}) };
}

// `fleets` holds, by model, {years, capacity: {technology: GW by year}}. Returns the technologies that were drawn.
function drawFleets(container, fleets) {
  const shown = data.technologies.filter(({ name }) =>
    fleets.some(([, { capacity }]) => capacity[name]?.some((gw) => Math.abs(gw) > VISIBLE_GW)));
  const range = sharedRange(fleets.map(([, { capacity }]) => Object.values(capacity)), 0.1);
  const x = yearAxis(fleets.flatMap(([, { years }]) => years));
  draw(container, fleets.map(([model, { years, capacity }]) => {
    const gaps = years.slice(1).map((year, k) => year - years[k]);
    const width = Math.max(0.85, Math.min(0.5 * Math.min(...gaps), (x.range[1] - x.range[0]) / 8));
    const traces = shown.filter(({ name }) => name in capacity).map(({ name, label, colour, hatch }) => ({
      type: "bar", x: years, y: capacity[name], width, name: plain(label),
      marker: { color: colour, pattern: { shape: hatch, fillmode: "overlay", fgcolor: "#fff", fgopacity: 1, size: 5 } },
    }));
    return { title: model, traces, x, y: titled("GW", { range }), layout: { height: 270 } };
  }));
  return shown;
}

function difference(own, base) {
  const years = own.years.filter((year) => base.years.includes(year));
  const at = (fleet, name, year) => fleet.capacity[name]?.[fleet.years.indexOf(year)] ?? 0;
  const capacity = data.technologies.map(({ name }) => [name, years.map((y) => at(own, name, y) - at(base, name, y))]);
  return { years, capacity: Object.fromEntries(capacity) };
}

function drawCapacity(own, base) {
  const fleets = Object.entries(own);
  const changes = fleets.filter(([model]) => model in base).map(([model, f]) => [model, difference(f, base[model])]);
  byId("change").hidden = changes.length === 0;
  const shown = [...drawFleets(byId("capacity"), fleets), ...drawFleets(byId("difference"), changes)];
  legend(byId("technologies"), data.technologies.filter((technology) => shown.includes(technology)));
}

function drawMetrics(own, base) {
  const charts = Object.entries(data.metrics).map(([metric, [title, unit]]) => {
    const traces = (models, style) => Object.entries(models).flatMap(([model, { metrics }]) =>
      (metric in metrics ? [line(model, metrics[metric].x, metrics[metric].y, style(model, metrics[metric]))] : []));
    const dotted = traces(base, (model) => ({
      name: `${model}, ${plain(titleOf(data.reference))}`, mode: "lines", line: { color: data.models[model], width: 1.2, dash: "dot" },
    }));
    const solid = traces(own, (_, { error }) => errorBars(error));
    const dashed = Object.entries(own).filter(([, { metrics }]) => metrics[metric]?.lifetime).map(([model, { metrics }]) =>
      line(model, metrics[metric].x, metrics[metric].lifetime, {
        name: `${model}, whole-life contracts`,
        line: { color: data.models[model], width: 1.5, dash: "dash" },
        marker: { color: data.models[model], symbol: `${SYMBOLS[model]}-open`, size: 7 },
      }));
    const x = yearAxis(solid.flatMap((trace) => trace.x));
    return solid.length ? [{ title, traces: [...dotted, ...dashed, ...solid], x, y: titled(unit, { rangemode: "tozero" }) }] : [];
  });
  draw(byId("metrics"), charts.flat());
}

function drawWeek(week) {
  byId("week-name").textContent = week ? `Days ${week.day} to ${week.day + 6} of ${week.year}.` : "";
  const series = [["price", "Price", "EUR/MWh"], ["state_of_charge", "Energy in stores", "GWh"], ["unserved", "Unserved demand", "GW"]];
  draw(byId("hours"), (week ? series : []).map(([name, title, unit]) => ({
    title,
    traces: Object.entries(week.models).map(([model, hours]) =>
      line(model, hours[name].map((_, hour) => week.day + hour / 24), hours[name])),
    x: titled("Day of the year", { dtick: 1, hoverformat: ".2f" }),
    y: titled(unit, { rangemode: "tozero" }),
    layout: { height: 250 },
  })));
}

function drawCosts() {
  const parts = Object.entries(data.costParts);
  const byModel = Object.keys(data.models)
    .map((model) => [model, data.costs.filter((row) => row.model === model)]).filter(([, rows]) => rows.length);
  const range = sharedRange(byModel.flatMap(([, rows]) => [
    parts.map(([part]) => rows.map((row) => row[part])),
    ...[-2, 2].map((side) => [rows.map((row) => row.total + side * (row.error ?? 0))]),
  ]), 0.01);
  const labels = new Map(data.scenarios.filter(([name]) => data.costs.some((row) => row.scenario === name)));
  const categoryarray = [...labels.values()].map((title) => wrapped(title, 24));
  legend(byId("parts"), Object.values(data.costParts));
  draw(byId("costs"), byModel.map(([model, rows]) => {
    const along = (key) => ({ x: rows.map((row) => row[key]), y: rows.map((row) => wrapped(labels.get(row.scenario), 24)) });
    const bars = parts.map(([part, { label, colour }]) =>
      ({ type: "bar", orientation: "h", name: label, marker: { color: colour }, ...along(part) }));
    const marker = { symbol: "diamond", size: 9, color: "#fff", line: { color: "#000", width: 1.5 } };
    const error_x = { array: rows.map((row) => 2 * (row.error ?? 0)), color: "#000", thickness: 1, width: 0 };
    return {
      title: model,
      traces: [...bars, { mode: "markers", name: "Total", marker, error_x, cliponaxis: false, ...along("total") }],
      x: titled("bn EUR/a", { range, showgrid: true }),
      y: { type: "category", categoryarray, range: [categoryarray.length - 0.5, -0.5], showgrid: false },
      layout: { height: 70 + 34 * categoryarray.length },
    };
  }));
}

function seedBand(model, x, rows) {
  if (!rows.every((row) => "seed_min" in row)) return [];
  return [{
    name: "seeds", mode: "lines", fill: "toself", fillcolor: `${data.models[model]}40`, line: { width: 0 }, hoverinfo: "skip",
    x: [...x, ...[...x].reverse()],
    y: [...rows.map((row) => row.seed_min), ...rows.map((row) => row.seed_max).reverse()],
  }];
}

function drawSweep(container, zone) {
  const points = data.sweeps.filter((row) => row.sweep === container.dataset.sweep);
  legend(container.previousElementSibling, modelLooks.filter(({ label }) => points.some((row) => row.model === label)));
  const numeric = points.every((row) => typeof row.setting === "number");
  draw(container, data.indicators.flatMap(({ metric, title, unit }) => {
    const traces = Object.keys(data.models).flatMap((model) => {
      const rows = points.filter((row) => row.zone === zone && row.metric === metric && row.model === model);
      if (numeric) rows.sort((a, b) => a.setting - b.setting);
      const [x, y] = [rows.map((row) => (numeric ? row.setting : plain(row.setting))), rows.map((row) => row.value)];
      return rows.length ? [...seedBand(model, x, rows), line(model, x, y, errorBars(rows.map((row) => row.error)))] : [];
    });
    const x = titled(container.dataset.key, { type: numeric ? "linear" : "category" });
    return traces.length ? [{ title, traces, x, y: titled(unit) }] : [];
  }));
}

function update() {
  const [zone, scenario] = [byId("zone").value, byId("scenario").value];
  all("[data-zone]").forEach((part) => { part.hidden = part.dataset.zone !== zone; });
  all("[data-scenario]").forEach((part) => { part.hidden = part.dataset.scenario !== scenario; });
  all(".selection").forEach((part) => { part.textContent = `${byId("zone").selectedOptions[0].text}, ${byId("scenario").selectedOptions[0].text}`; });
  all(".place").forEach((part) => { part.textContent = byId("zone").selectedOptions[0].text; });
  all(".rule").forEach((part) => { part.textContent = titleOf(scenario); });
  drawOverview(scenario, zone);
  const own = data.yearly[scenario][zone] ?? {};
  const base = scenario === data.reference ? {} : data.yearly[data.reference][zone] ?? {};
  drawCapacity(own, base);
  drawMetrics(own, base);
  drawCosts();
  drawWeek(data.weeks[scenario][zone]);
  all(".sweep").forEach((container) => drawSweep(container, zone));
}

all(".model-legend").forEach((container) => legend(container, modelLooks));
all("select").forEach((select) => select.addEventListener("change", update));
let resizing;
addEventListener("resize", () => {
  clearTimeout(resizing);
  resizing = setTimeout(update, 150);
});

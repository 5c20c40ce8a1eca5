// The charts above the table: the trade-off, the map, the weather years, the auctions and each technology's income.

const titleOf = (scenario) => data.scenarios.find(([name]) => name === scenario)[1];
const GLYPHS = { planner: "● a planner", agents: "■ agents, who forecast and bid", equilibrium: "▲ firms in equilibrium" };
const across = (text, more) => titled(text, { showgrid: true, ...more });

function wrapped(text, width) {
  const lines = [""];
  for (const word of text.split(" ")) {
    if (lines.at(-1) && lines.at(-1).length + word.length >= width) lines.push(word);
    else lines[lines.length - 1] = `${lines.at(-1)} ${word}`.trim();
  }
  return lines.map(plain).join("<br>");
}

function drawTradeoff() {
  const { points, colours, benchmark, lostLoad, cost } = data.tradeoff;
  const rules = data.scenarios.filter(([name]) => points.some((row) => row.scenario === name));
  const traces = rules.map(([name, title]) => {
    const rows = points.filter((row) => row.scenario === name);
    const errors = (key) => ({ array: rows.map((row) => row[key]), color: `${colours[name]}66`, thickness: 1, width: 0 });
    const symbol = rows.map((row) => (name === benchmark ? "star" : SYMBOLS[row.model]));
    return {
      name: plain(title), mode: "markers", cliponaxis: false, hoverinfo: "text",
      x: rows.map((row) => row.lole), y: rows.map((row) => row.cost), error_x: errors("lole_error"), error_y: errors("cost_error"),
      marker: { color: colours[name], symbol, size: name === benchmark ? 17 : 12, line: { color: "#fff", width: 1 } },
      text: rows.map((row) => `${plain(title)}<br>${row.model}: ${row.lole.toFixed(1)} h, ${row.cost.toFixed(2)} bn EUR`),
    };
  });
  const height = innerWidth < 640 ? 300 : Math.max(300, Math.min(460, innerHeight - 290));
  const y = { title: { text: wrapped(cost, height / 8), standoff: 6 } };
  const font = { family: "system-ui, sans-serif", size: 12 };
  draw(byId("tradeoff"), [{
    title: "Lower and further left is better", traces, x: across(lostLoad, { rangemode: "tozero" }), y,
    layout: { height, font, hovermode: "closest" },
  }]);
  legend(byId("rules"), rules.map(([name, label]) => ({ label, colour: colours[name] })));
  const shapes = Object.keys(data.models).filter((model) => points.some((row) => row.model === model && row.scenario !== benchmark));
  byId("shapes").textContent = shapes.map((model) => GLYPHS[model]).join("; ");
}

function drawMap(scenario, chosen) {
  const { countries, centres, borders, looks } = data.map;
  const zones = data.map.zones[scenario];
  const land = Object.entries(countries).map(([name, { x, y }]) => ({
    x, y, mode: "lines", fill: "toself", hoverinfo: "skip", line: { color: "#fff", width: 1 },
    fillcolor: name in zones ? looks[zones[name].mechanism].colour : "#f1f2f3",
  }));
  const widest = Math.max(...borders.flatMap(({ gw }) => gw));
  const links = borders.map(({ ends, gw }) => {
    const [x, y] = [0, 1].map((k) => [0, 0.5, 1].map((share) => centres[ends[0]][k] * (1 - share) + centres[ends[1]][k] * share));
    const text = `${ends[0]} to ${ends[1]}: ${gw[0]} GW<br>${ends[1]} to ${ends[0]}: ${gw[1]} GW`;
    return { name: ends.join("-"), x, y, text, mode: "lines", hoverinfo: "text", line: { color: "#47525e99", width: 1 + 6 * Math.max(...gw) / widest } };
  });
  const annotations = Object.entries(zones).map(([name, { lole, rules, mechanism }]) => ({
    x: centres[name][0], y: centres[name][1], showarrow: false, text: `<b>${name}</b>${lole ? `<br>${lole}` : ""}`,
    hovertext: wrapped(rules, 50), bgcolor: land.length ? "#ffffffe6" : looks[mechanism].colour, borderpad: 1,
    bordercolor: name === chosen ? "#000" : "#b8bdc3", font: { size: innerWidth < 640 ? 9 : 11 },
  }));
  const range = (axis, k) => {
    const values = Object.keys(zones).flatMap((name) => countries[name]?.[axis] ?? [centres[name][k] - 35, centres[name][k] + 35]);
    const known = values.filter((value) => value !== null);
    return { visible: false, range: [Math.min(...known) - 8, Math.max(...known) + 8] };
  };
  const height = land.length ? Math.min(560, 1.15 * byId("zones").clientWidth) : 300;
  draw(byId("zones"), [{
    title: "", traces: [...land, ...links, { x: [], y: [] }], x: range("x", 0), y: { ...range("y", 1), scaleanchor: "x" },
    layout: { height, annotations, hovermode: "closest", margin: { l: 0, r: 0, t: 0, b: 0 } },
  }]);
  const used = new Set(Object.values(zones).map(({ mechanism }) => mechanism));
  legend(byId("mechanisms"), Object.entries(looks).filter(([name]) => used.has(name)).map(([, look]) => look));
}

function drawSpread(zone) {
  const fleets = data.spread[zone] ?? [];
  const rules = data.scenarios.filter(([name]) => fleets.some((fleet) => fleet.scenario === name));
  const models = Object.keys(data.models).filter((model) => fleets.some((fleet) => fleet.model === model));
  const series = [["lole", "Lost load", "hours a year"], ["payment", "What consumers pay", "bn EUR a year"]];
  draw(byId("spread"), (fleets.length ? series : []).map(([key, title, unit]) => ({
    title,
    traces: fleets.map((fleet) => {
      const row = rules.findIndex(([name]) => name === fleet.scenario) + 0.26 * (models.indexOf(fleet.model) - (models.length - 1) / 2);
      return {
        name: fleet.model, mode: "markers", x: fleet[key], y: fleet[key].map(() => row), hoverinfo: "text",
        text: fleet[key].map((value, k) => `${fleet.model}, weather year ${k + 1}: ${value}`),
        marker: { color: data.models[fleet.model], symbol: SYMBOLS[fleet.model], size: 6, opacity: 0.55 },
      };
    }),
    x: across(unit),
    y: {
      tickvals: rules.map((_, k) => k), ticktext: rules.map(([, text]) => wrapped(text, 22)), range: [rules.length - 0.5, -0.5],
      showgrid: false, zeroline: false,
    },
    layout: { height: 60 + 44 * rules.length, hovermode: "closest" },
  })));
}

function drawAuctions(scenario, zone) {
  const buyers = data.auctions[scenario];
  const years = buyers[zone] ?? [];
  const others = Object.keys(buyers).join(", ");
  byId("no-auction").textContent = years.length ? "" : others ? `Choose a zone that buys capacity: ${others}.` : "No zone buys capacity under this rule.";
  const prices = years.flatMap(({ results, demand }) => [...Object.values(results).map(([, price]) => 1.6 * price), 1.1 * (demand?.y[0] ?? 0)]);
  const top = Math.max(10, ...prices);
  draw(byId("curves"), years.map(({ year, results, supply, demand }) => {
    const curves = supply ? [
      { name: "Bids", x: [0, ...supply.x], y: [0, ...supply.y], mode: "lines", line: { color: data.models.agents, width: 2, shape: "vh" } },
      {
        name: "Demand", mode: "lines", line: { color: "#1b1f23", width: 1.5 },
        x: [demand.y[0] ? 0 : demand.x[0], ...demand.x, demand.x.at(-1)], y: [demand.y[0] || top, ...demand.y, 0],
      },
    ] : [];
    const dots = Object.entries(results).map(([model, [gw, price]]) =>
      line(model, [gw], [price], { mode: "markers", cliponaxis: false, marker: { color: data.models[model], symbol: SYMBOLS[model], size: 10 } }));
    const most = Math.max(...Object.values(results).map(([gw]) => gw), ...(demand?.x ?? []));
    return {
      title: String(year), traces: [...curves, ...dots], layout: { height: 260 },
      x: titled("Firm capacity, GW", { range: [0, 1.2 * most] }), y: titled("EUR per firm kW and year", { range: [-0.02 * top, top] }),
    };
  }));
}

function drawIncome(own) {
  const parts = Object.entries(data.incomeParts);
  const models = Object.keys(data.models).filter((model) => model in own);
  const shown = data.technologies.filter(({ name }) => models.some((model) => own[model].technologies.includes(name)));
  const label = (name) => plain(shown.find((technology) => technology.name === name).label);
  const categoryarray = shown.map(({ name }) => label(name));
  const range = sharedRange(models.map((model) => parts.map(([part]) => own[model][part])), 1);
  legend(byId("sources"), Object.values(data.incomeParts));
  draw(byId("earnings"), models.map((model) => ({
    title: model,
    traces: parts.map(([part, { label: name, colour }]) =>
      ({ type: "bar", orientation: "h", name, marker: { color: colour }, x: own[model][part], y: own[model].technologies.map(label) })),
    x: across("EUR per kW and year", { range }),
    y: { type: "category", categoryarray, range: [categoryarray.length - 0.5, -0.5], showgrid: false, dtick: 1 },
    layout: { height: 70 + 22 * categoryarray.length },
  })));
}

function drawOverview(scenario, zone) {
  drawTradeoff();
  drawMap(scenario, zone);
  drawSpread(zone);
  drawAuctions(scenario, zone);
  drawIncome(data.income[scenario]?.[zone] ?? {});
}

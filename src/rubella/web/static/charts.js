// Draws the server's charts with Plotly: a plot for each panel, and one legend for all of them.
"use strict";

const Charts = (() => {
  const DASHES = (line) => (line.dash === "solid" ? "" : line.dash.replaceAll("px", ""));
  const GLYPHS = { circle: "●", square: "■", diamond: "◆", star: "★", hexagon: "⬢", cross: "✚", x: "✖", "x-thin": "×",
    "cross-thin": "+", "line-ew": "–", "line-ns": "|", "triangle-up": "▲", "triangle-down": "▼", "triangle-left": "◀", "triangle-right": "▶" };
  const AXIS = { zeroline: false, showline: true, linecolor: "#444", gridcolor: "#eceff2", ticks: "outside", ticklen: 4, exponentformat: "power", minexponent: 5 };
  const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset", typesetMath: false };
  const make = (tag, properties, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  };
  const sizes = new ResizeObserver((entries) => {
    for (const { target } of entries) if (target.offsetWidth && target.drawnWidth !== target.offsetWidth) target.redraw();
  });

  // The server has escaped the users' text in names and titles.
  function swatch({ line, marker, fill }) {
    if (fill) return `<svg width="30" height="14"><rect x="4" y="2" width="22" height="10" fill="${fill}"/></svg>`;
    const stroke = `<line x1="0" x2="30" y1="7" y2="7" stroke="${line.color}" stroke-width="${line.width}" stroke-dasharray="${DASHES(line)}"/>`;
    const ink = marker && (/thin|line/.test(marker.symbol) ? marker.line.color : marker.color);
    const mark = marker ? `<text x="15" y="11" font-size="12" text-anchor="middle" fill="${ink}" stroke="${marker.line.color}" stroke-width=".8">${GLYPHS[marker.symbol]}</text>` : "";
    return `<svg width="30" height="14">${stroke}${mark}</svg>`;
  }

  const canBeLog = ({ layout }) => layout.hovermode !== "closest" && layout.yaxis.type === "linear" && !layout.yaxis.tickvals && layout.yaxis.range[0] >= 0;

  function legend(chart) {
    const drawn = new Set(chart.spec.panels.flatMap((p) => [...p.traces.flatMap((t) => t.meta || []), ...p.layout.shapes.map((s) => s.name)]));
    const keys = chart.spec.legend.map((entry) => {
      const innerHTML = `${swatch(entry)} <span>${entry.name}</span>`;
      if (!drawn.has(entry.name)) return make("span", { innerHTML });
      const button = make("button", { type: "button", innerHTML, ariaPressed: String(!chart.hiddenNames.has(entry.name)) });
      button.onclick = () => {
        const wasHidden = chart.hiddenNames.delete(entry.name);
        if (!wasHidden) chart.hiddenNames.add(entry.name);
        button.ariaPressed = String(wasHidden);
        chart.panels.forEach((_, index) => plot(chart, index));
      };
      return button;
    });
    if (chart.spec.scale) {
      const steps = chart.spec.scale.steps.map(([low, colour]) => make("span", { style: `border-color: ${colour}` }, low.toLocaleString(document.documentElement.lang)));
      keys.push(make("div", { className: "scale" }, make("b", { innerHTML: chart.spec.scale.title }), ...steps));
    }
    chart.reset.textContent = chart.dataset.reset;
    if (chart.spec.legend.length > 2 && chart.spec.panels.some(canBeLog)) {
      const log = make("button", { type: "button", className: "tool", ariaPressed: String(Boolean(chart.isLog)) }, chart.dataset.log);
      log.onclick = () => {
        log.ariaPressed = String((chart.isLog = !chart.isLog));
        chart.reset.onclick();
      };
      keys.push(log);
    }
    chart.keys.replaceChildren(...keys, chart.reset);
  }

  function plot(chart, index) {
    const { traces, layout, title } = chart.spec.panels[index];
    const area = chart.panels[index].lastChild;
    const hidden = chart.hiddenNames;
    const isHidden = (trace) => Boolean(trace.meta?.some((name) => hidden.has(name)));
    // A long title would not fit along the axis.
    const heading = !title && layout.yaxis.title.text.length > layout.height / 10 ? layout.yaxis.title.text : "";
    chart.panels[index].firstChild.innerHTML = title || heading;
    if (!(area.drawnWidth = area.offsetWidth)) return;
    // With a line hidden, the others fill the panel.
    const refit = traces.some(isHidden) && layout.hovermode !== "closest" ? { range: undefined, autorange: true, rangemode: "tozero" } : {};
    if (chart.isLog && canBeLog({ layout })) Object.assign(refit, { type: "log", range: undefined, autorange: true });
    if (heading) refit.title = { text: "" };
    // Measuring labels takes a third of a redraw, so those that are sure to fit are not measured.
    const top = layout.yaxis.range[1];
    const isPlain = canBeLog({ layout }) && top > 0.01 && top < 1e5 && !layout.yaxis.title.text && !layout.xaxis.tickvals;
    const automargin = !isPlain || Object.keys({ ...refit, ...area.zoom }).length > 0;
    const axis = (name, more) => structuredClone({ ...AXIS, automargin, ...layout[name], title: { ...layout[name].title, standoff: 6 }, ...more, ...area.zoom[name] });
    const isNew = !area.on;
    Plotly.react(area, traces.map((t) => ({ ...t, visible: !isHidden(t) })), {
      ...layout,
      width: area.drawnWidth,
      height: area.offsetHeight,
      xaxis: axis("xaxis", { hoverformat: layout.xaxis.type === "date" ? "%Y-%m-%d" : ".6~g" }),
      yaxis: axis("yaxis", refit),
      shapes: layout.shapes.map((s) => ({ ...s, visible: !hidden.has(s.name) })),
      margin: { l: 52, r: 12, t: 6, b: layout.xaxis.title.text ? 44 : 26 },
      font: { family: getComputedStyle(chart).fontFamily, size: 12, color: "#1a1a1a" },
      separators: document.documentElement.lang === "id" ? ",." : ".,",
      hoverlabel: { namelength: -1 },
      showlegend: false,
      barmode: "overlay",
      // A finger must still scroll the page, so on a phone a chart zooms only once it has been tapped.
      dragmode: matchMedia("(pointer: coarse)").matches && !area.tapped ? false : "zoom",
    }, CONFIG);
    if (isNew) listen(chart, area, index);
  }

  // A zoom is kept while a slider moves.
  function listen(chart, area, index) {
    area.on("plotly_relayout", (change) => {
      for (const name of ["xaxis", "yaxis"]) {
        if (`${name}.range[0]` in change) area.zoom[name] = { range: [0, 1].map((end) => change[`${name}.range[${end}]`]), autorange: false };
      }
      chart.reset.hidden = chart.panels.every((panel) => !Object.keys(panel.lastChild.zoom).length);
    });
    area.on("plotly_doubleclick", () => setTimeout(chart.reset.onclick));
    area.on("plotly_click", () => {
      if (area.tapped) return;
      area.tapped = true;
      if (area.layout.dragmode === false) plot(chart, index);
    });
  }

  // The first panels of a chart in view are drawn at once. The others take turns, so that the page stays quick.
  function queue(chart) {
    const { top, bottom } = chart.getBoundingClientRect();
    const atOnce = top < innerHeight && bottom > 0 ? 3 : 0;
    chart.panels.forEach((_, index) => (index < atOnce ? plot : later)(chart, index));
  }

  function later(chart, index) {
    clearTimeout(chart.panels[index].timer);
    chart.panels[index].timer = setTimeout(() => chart.isConnected && plot(chart, index), 20);
  }

  function build(chart) {
    const { panels, columns } = chart.spec;
    chart.hiddenNames = new Set();
    chart.panels = panels.map(({ layout }, index) => {
      const area = make("div", { redraw: () => later(chart, index), zoom: {}, className: layout.yaxis.tickvals ? "" : "shrinks", style: `height: ${layout.height}px` });
      sizes.observe(area);
      return make("div", { className: "panel" }, make("p", {}), area);
    });
    const least = columns > 2 ? 10.5 : 17;
    const style = `grid-template-columns: repeat(auto-fill, minmax(max(min(${least}rem, 100%), ${Math.floor(100 / (columns + 1)) + 1}%), 1fr))`;
    chart.keys = make("div", { className: "keys" });
    chart.reset = make("button", { type: "button", className: "tool", hidden: true });
    chart.reset.onclick = () => {
      chart.reset.hidden = true;
      for (const panel of chart.panels) panel.lastChild.zoom = {};
      queue(chart);
    };
    chart.replaceChildren(make("p", { className: "measure" }), make("div", { className: "panels", style }, ...chart.panels), chart.keys);
  }

  function discard(chart) {
    for (const { lastChild: area } of chart.panels) {
      sizes.unobserve(area);
      Plotly.purge(area);
    }
  }

  const shapeOf = (chart, spec) => JSON.stringify([chart.dataset.name, ...spec.panels.map((p) => [p.layout.xaxis.type, p.layout.yaxis.type, p.layout.height, p.layout.xaxis.title])]);

  // `old` charts of the same shape are drawn over, which is quicker and keeps what was hidden.
  function show(element, old) {
    const spare = new Set(old);
    for (const place of element.querySelectorAll(".chart")) {
      const spec = JSON.parse(place.dataset.spec);
      delete place.dataset.spec;
      const shape = shapeOf(place, spec);
      const chart = [...spare].find((one) => one.shape === shape) || place;
      Object.assign(chart, { spec, shape, ariaLabel: place.ariaLabel });
      Object.assign(chart.dataset, place.dataset);
      if (spare.delete(chart)) place.replaceWith(chart);
      else build(chart);
      chart.firstChild.innerHTML = spec.title;
      legend(chart);
      queue(chart);
    }
    spare.forEach(discard);
  }

  return { show };
})();

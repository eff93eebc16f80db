// Draws each <figure class="chart"> from the declaration that reports/page/chart.c put inside it.
// mbwu.charts maps a chart's id to {spec, redraw}: change the spec's points, then call redraw().
mbwu.charts = (() => {
  "use strict";

  const PALETTE = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#222222"];
  const MARKERS = ["circle", "rect", "triangle", "rectRot", "rectRounded"];
  const SHADES = ["#0072b21f", "#e69f0029", "#7777771f", "#cc79a729", "#009e7324", "#d55e001f"];
  const BANDS = ["#d5d9e0", "#b79ccb", "#f0d98c", "#55657a", "#a3cfc0", "#e8b49a"];
  const BAND = { height: 7, room: 26 };
  const INK = "#1c2430";
  const MUTED = "#566070";
  const MOST_MARKERS = 60;
  const TIME_STEPS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600];

  Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
  Chart.defaults.color = MUTED;
  Chart.defaults.borderColor = "#e6e9ee";
  Chart.defaults.animation = false;

  function clock(seconds) {
    const whole = Math.round(seconds);
    const two = (number) => String(number).padStart(2, "0");
    const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
    return (hours ? `${hours}:${two(minutes)}` : minutes) + `:${two(whole % 60)}`;
  }

  const exact = (value) => value.toLocaleString("en-US", { maximumSignificantDigits: 6 });

  function withUnit(axis, value) {
    if (axis.scale === "time") return clock(value);
    if (axis.unit === mbwu.currency) return mbwu.money(value);
    const number = Number.isInteger(value) ? exact(value) : mbwu.figure(value);
    return axis.unit ? `${number} ${axis.unit}` : number;
  }

  function ticksFrom(scale, first, next) {
    scale.ticks = [];
    for (let value = first; value <= scale.max * 1.000001; value = next(value))
      if (value >= scale.min * 0.999999) scale.ticks.push({ value });
  }

  function timeTicks(scale) {
    const least = (scale.max - scale.min) / Math.max(2, scale.chart.width / 110);
    const step = TIME_STEPS.find((size) => size >= least) ?? Math.ceil(least / 43200) * 43200;
    ticksFrom(scale, Math.ceil(scale.min / step) * step, (value) => value + step);
  }

  function logTicks(scale) {
    const fine = scale.max / scale.min < 500;
    const next = (value) => value * (!fine ? 10 : value.toExponential(0)[0] === "2" ? 2.5 : 2);
    const all = scale.ticks;
    ticksFrom(scale, 10 ** Math.floor(Math.log10(scale.min)), next);
    if (scale.ticks.length < 2) scale.ticks = all;
  }

  const isLogarithmic = (axis) => axis.scale === "log" || axis.scale === "doubling";

  function scaleOptions(axis, values) {
    const clockUnit = [axis.max, ...values].some((s) => s >= 3600) ? "h:min:s" : "min:s";
    const unit = axis.scale === "time" ? clockUnit : axis.unit;
    const text = axis.title && unit ? `${axis.title} (${unit})` : axis.title ?? unit;
    const options = {
      type: isLogarithmic(axis) ? "logarithmic" : "linear",
      title: { display: Boolean(text), text },
      min: axis.min ?? undefined,
      max: axis.max ?? undefined,
      ticks: { maxRotation: 0, callback: axis.scale === "time" ? clock : exact },
    };
    if (axis.scale === "whole") Object.assign(options.ticks, { precision: 0, includeBounds: false });
    if (axis.scale === "time") options.afterBuildTicks = timeTicks;
    if (axis.scale === "log") options.afterBuildTicks = logTicks;
    if (axis.scale === "doubling" && values.length) {
      options.min ??= 2 ** Math.floor(Math.log2(Math.min(...values))) / 1.15;
      options.max ??= 2 ** Math.ceil(Math.log2(Math.max(...values))) * 1.15;
      options.afterBuildTicks = (scale) =>
        ticksFrom(scale, 2 ** Math.floor(Math.log2(scale.min)), (value) => value * 2);
    }
    return options;
  }

  // Names too long for their share of the width break after commas, and only then lean.
  function categoryTicks(names, width) {
    const room = (width - 70) / names.length;
    const longest = Math.max(...names.flatMap((name) => name.split(", ")).map((w) => w.length));
    const size = longest * 7 > room ? 10 : 12;
    const lines = (at) => (names[at].length * 7 > room ? names[at].split(/(?<=,) /) : names[at]);
    return { autoSkip: false, font: { size }, callback: lines, maxRotation: longest * 5 > room ? 60 : 0 };
  }

  function scales(spec, datasets, width) {
    const points = datasets.flatMap((dataset) => dataset.data).filter((point) => point.y !== null);
    const x = scaleOptions(spec.x, points.map((point) => point.x));
    const y = scaleOptions(spec.y, points.map((point) => point.y));
    const ends = points.flatMap((point) => (point.low === undefined ? [] : [point.low, point.high]));
    if (ends.length) y.suggestedMax = Math.max(...ends);
    if (isLogarithmic(spec.y))
      y.suggestedMax = 1.3 * points.reduce((top, point) => Math.max(top, point.high ?? point.y), 0);
    else Object.assign(y, { beginAtZero: true, grace: "4%" });
    y.ticks.maxTicksLimit = spec.low ? 5 : 8;
    if (spec.x.scale === "time") y.afterFit = (scale) => (scale.width = 72);
    if (spec.x.scale === "category") {
      Object.assign(x, { type: "category", labels: spec.categories, offset: true });
      Object.assign(x, { grid: { display: false }, ticks: categoryTicks(spec.categories, width) });
    }
    x.stacked = y.stacked = spec.stacked;
    return { x, y };
  }

  function hatching(colour) {
    const tile = Object.assign(document.createElement("canvas"), { width: 8, height: 8 });
    const pen = tile.getContext("2d");
    Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
    pen.stroke(new Path2D("M-2 2l4-4M0 8l8-8M6 10l4-4"));
    return pen.createPattern(tile, "repeat");
  }

  function dataset(spec, series, index) {
    const guide = series.style === "guide";
    const slot = (series.colour || index + 1) - 1;
    const colour = guide && !series.colour ? MUTED : PALETTE[slot % PALETTE.length];
    const drawable = (axis, value) => value !== null && (value > 0 || !isLogarithmic(axis));
    const data = series.points.map(([x, y, more]) => ({
      x,
      y: drawable(spec.x, x) && drawable(spec.y, y) ? y : null,
      ...more,
    }));
    const invalid = (context) => series.invalid || context.raw?.invalid;
    const order = { guide: 2, points: 0 }[series.style] ?? 1; // the lowest is drawn on top
    const common = { label: series.name, data, borderColor: colour, order };
    if (series.style === "bars") {
      const hatched = hatching(colour);
      const backgroundColor = (context) => (invalid(context) ? hatched : colour);
      return { ...common, type: "bar", backgroundColor, borderWidth: 1, maxBarThickness: 56,
               pointStyle: "rect" };
    }
    const few = data.length <= MOST_MARKERS || series.style === "points";
    // A reading between two gaps has no line to show it.
    const alone = (at) => (data[at - 1]?.y ?? null) === null && (data[at + 1]?.y ?? null) === null;
    return {
      ...common,
      type: "line",
      showLine: series.style !== "points",
      borderWidth: guide || !few ? 1.4 : 2,
      borderDash: guide ? [6, 4] : series.invalid ? [2, 3] : [],
      backgroundColor: (context) => (invalid(context) ? "#fff" : colour),
      pointStyle: guide ? "line" : MARKERS[slot % MARKERS.length],
      pointRadius: guide ? 0 : few ? 3.5 : data.map((_, at) => (alone(at) ? 1.5 : 0)),
      pointHoverRadius: guide ? 0 : 5,
      clip: 8,
    };
  }

  const spanKinds = (spec) => [...new Set(spec.spans.map((span) => span.kind))];
  // A kind keeps its shade in every chart of the page, whichever kinds that chart has.
  const shaded = [];
  function shadeOf(spec, kinds, kind) {
    if (spec.band) return BANDS[kinds.indexOf(kind) % BANDS.length];
    if (!shaded.includes(kind)) shaded.push(kind);
    return SHADES[shaded.indexOf(kind) % SHADES.length];
  }

  function drawBand(spec, { ctx: pen, chartArea: area, scales: { x } }) {
    const kinds = spanKinds(spec);
    const pixel = (value) => Math.max(area.left, Math.min(area.right, x.getPixelForValue(value)));
    const top = area.top - BAND.height - 3;
    pen.save();
    Object.assign(pen, { font: `11px ${Chart.defaults.font.family}`, textAlign: "center" });
    let start = area.left;
    spec.spans.forEach((span, at) => {
      const [left, right] = [pixel(span.from), pixel(span.to)];
      pen.fillStyle = shadeOf(spec, kinds, span.kind);
      pen.fillRect(left, top, right - left, BAND.height);
      if (span.label !== spec.spans[at - 1]?.label) {
        start = left;
        pen.fillStyle = "#aab1bc";
        pen.fillRect(left, top - 13, 1, area.bottom - top + 13);
      }
      pen.fillStyle = MUTED;
      const last = span.label && span.label !== spec.spans[at + 1]?.label;
      if (last && pen.measureText(span.label).width < right - start - 4)
        pen.fillText(span.label, (start + right) / 2, top - 4);
    });
    pen.restore();
  }

  function drawSpans(spec, { ctx: pen, chartArea: area, scales: { x } }) {
    const kinds = spanKinds(spec);
    pen.save();
    Object.assign(pen, { font: `11px ${Chart.defaults.font.family}`, textAlign: "center" });
    for (const span of spec.spans) {
      const left = Math.max(area.left, x.getPixelForValue(span.from));
      const width = Math.min(area.right, x.getPixelForValue(span.to)) - left;
      if (width < 0) continue;
      pen.fillStyle = shadeOf(spec, kinds, span.kind);
      pen.fillRect(left, area.top, width, area.height);
      pen.fillStyle = MUTED;
      if (span.label && pen.measureText(span.label).width < width - 2)
        pen.fillText(span.label, left + width / 2, area.bottom - 6);
    }
    pen.restore();
  }

  function drawIntervals(chart) {
    const { ctx: pen, chartArea: area } = chart;
    const pixel = (value) =>
      Math.max(area.top, Math.min(area.bottom, chart.scales.y.getPixelForValue(value)));
    pen.save();
    chart.data.datasets.forEach(({ data, type, borderColor }, index) => {
      if (!chart.isDatasetVisible(index)) return;
      Object.assign(pen, { strokeStyle: type === "bar" ? INK : borderColor, lineWidth: 1.2 });
      chart.getDatasetMeta(index).data.forEach(({ x }, at) => {
        if (data[at].low === undefined || data[at].y === null) return;
        const [low, high] = [pixel(data[at].low), pixel(data[at].high)];
        pen.stroke(new Path2D(`M${x - 4} ${low}h8m-4 0V${high}m-4 0h8`));
      });
    });
    pen.restore();
  }

  function legend(spec) {
    const kinds = spanKinds(spec);
    const shades = kinds.map((kind) => ({
      text: kind,
      fillStyle: shadeOf(spec, kinds, kind),
      strokeStyle: "#aab1bc",
      pointStyle: "rect",
    }));
    const stock = Chart.defaults.plugins.legend;
    return {
      position: "bottom",
      labels: {
        usePointStyle: true,
        boxWidth: 8,
        boxHeight: 7,
        generateLabels: (chart) => [
          ...stock.labels.generateLabels(chart).sort((a, b) => a.datasetIndex - b.datasetIndex),
          ...shades,
        ],
      },
      onClick: (event, item, owner) => "datasetIndex" in item && stock.onClick(event, item, owner),
    };
  }

  function tooltip(spec) {
    const y = (value) => withUnit(spec.y, value);
    const callbacks = {
      title: ([{ raw }]) =>
        spec.x.scale === "category"
          ? spec.categories[raw.x]
          : `${spec.x.title ?? ""} ${withUnit(spec.x, raw.x)}`.trim(),
      label: ({ raw, dataset: { label } }) =>
        `${label}: ${y(raw.y)}${raw.invalid ? " (invalid)" : ""}`,
      afterLabel: ({ raw }) => [mbwu.range(y, raw.low, raw.high), raw.note].filter(Boolean),
      footer: ([{ raw }]) =>
        spec.spans
          .filter((span) => span.from <= raw.x && raw.x <= span.to)
          .slice(0, 3)
          .map((span) => (span.label ? `${span.kind}: ${span.label}` : span.kind)),
    };
    for (const name of ["title", "footer"]) {
      const callback = callbacks[name];
      callbacks[name] = (items) => (items.length ? callback(items) : "");
    }
    return { callbacks, filter: ({ raw }) => raw.y !== null };
  }

  function draw(canvas, spec) {
    const datasets = spec.series.map((series, index) => dataset(spec, series, index));
    const { clientWidth: width, clientHeight: height } = canvas.parentNode;
    Object.assign(canvas, { width, height });
    return new Chart(canvas, {
      type: datasets.some(({ type }) => type === "bar") ? "bar" : "line",
      data: { labels: spec.categories, datasets },
      options: {
        responsive: false,
        maintainAspectRatio: false,
        devicePixelRatio: Math.max(2, devicePixelRatio), // sharp on paper and in saved images
        parsing: spec.x.scale === "category" ? false : undefined,
        interaction: { mode: "nearest", intersect: false },
        layout: {
          padding: { top: spec.band ? BAND.room : 6, right: spec.x.scale === "time" ? 28 : 8 },
        },
        scales: scales(spec, datasets, width),
        plugins: { legend: legend(spec), tooltip: tooltip(spec) },
      },
      plugins: [
        { id: "spans", beforeDatasetsDraw: (chart) => (spec.band ? drawBand : drawSpans)(spec, chart) },
        { id: "intervals", afterDatasetsDraw: drawIntervals },
      ],
    });
  }

  // The image gets a white ground and the title, which on the page are not the canvas's own.
  function saveImage(canvas, title) {
    const ratio = canvas.width / canvas.clientWidth;
    const [margin, top] = [12 * ratio, 40 * ratio];
    const image = document.createElement("canvas");
    image.width = canvas.width + 2 * margin;
    image.height = canvas.height + top + margin;
    const pen = image.getContext("2d");
    pen.fillStyle = "#fff";
    pen.fillRect(0, 0, image.width, image.height);
    Object.assign(pen, { fillStyle: INK, font: `600 ${15 * ratio}px ${Chart.defaults.font.family}` });
    pen.fillText(title, margin, 26 * ratio, canvas.width);
    pen.drawImage(canvas, margin, top);
    const download = `${title.toLowerCase().match(/[\p{L}\p{N}]+/gu)?.join("-") ?? "chart"}.png`;
    Object.assign(document.createElement("a"), { href: image.toDataURL(), download }).click();
  }

  // The library's own resizing wipes a canvas at once, so a page that is squeezed for an instant,
  // as for a screenshot or a print, would be caught blank. Here a new width must last first.
  function followWidth(canvas, redraw) {
    let timer;
    const settle = () => {
      const width = canvas.parentNode.clientWidth;
      if (width > 100 && width !== Chart.getChart(canvas).width && !matchMedia("print").matches)
        redraw();
    };
    new ResizeObserver(() => {
      clearTimeout(timer);
      timer = setTimeout(settle, 150);
    }).observe(canvas.parentNode);
  }

  const charts = new Map();
  const figures = document.querySelectorAll("figure.chart");
  figures.forEach((figure) => (figure.querySelector("details").open = false));
  for (const figure of figures) {
    const spec = mbwu.data("spec", figure);
    const canvas = figure.querySelector("canvas");
    const redraw = () => {
      Chart.getChart(canvas)?.destroy();
      draw(canvas, spec);
    };
    const button = Object.assign(document.createElement("button"), { textContent: "Save image" });
    button.addEventListener("click", () => saveImage(canvas, spec.title));
    figure.querySelector("details").before(button);
    redraw();
    followWidth(canvas, redraw);
    if (spec.id) charts.set(spec.id, { spec, redraw, figure });
  }
  return charts;
})();

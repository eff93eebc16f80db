// Works the table of reports/sections/costs.c out again whenever the reader changes a figure.
(() => {
  "use strict";

  const HOURS_PER_YEAR = 8766;
  const section = document.getElementById("costs");
  const form = section.querySelector("form");
  const rows = mbwu.data("costs", section);
  const chart = mbwu.charts?.get("total");
  const known = (value) => (typeof value === "number" ? value : NaN);
  const ends = (interval) => [known(interval?.[0]), known(interval?.[1])];

  // What is not a price makes everything that rests on it unknown.
  function read(id, whenEmpty = NaN) {
    const input = document.getElementById(id);
    if (!input.validity.valid) return NaN;
    return input.value === "" ? whenEmpty : input.valueAsNumber;
  }

  function costsOf(row) {
    const drive = row.drive ? read(row.drive, 0) : 0;
    const purchase = read(row.price) + (drive === 0 ? 0 : drive * known(row.media));
    const [years, price] = [read("years"), read("electricity")];
    const electricity =
      years * price === 0 ? 0 : (known(row.watts) / 1000) * HOURS_PER_YEAR * years * price;
    const total = purchase + electricity;
    const [fewest, most] = ends(row.ci95);
    const [low, high] = [total / most, fewest > 0 ? total / fewest : NaN];
    return { purchase, electricity, total, each: total / known(row.mbwus), low, high };
  }

  function show(key, text, detail = "") {
    const cell = section.querySelector(`[data-key="${key}"]`);
    cell.querySelector(".value").textContent = text;
    cell.querySelector("small").textContent = detail;
    cell.classList.toggle("unknown", text === "unknown");
    return cell;
  }

  function showSaving(key, row, shareOfBaseline) {
    const [high, low] = ends(row.ratio_ci95).map((ratio) => 1 - ratio * shareOfBaseline);
    const value = 1 - known(row.ratio) * shareOfBaseline;
    const text = low <= 0 && high >= 0 ? "no clear difference" : mbwu.percent(value);
    const cell = show(key, text, mbwu.range(mbwu.percent, low, high));
    cell.classList.toggle("good", !row.saving_invalid && low > 0);
    cell.classList.toggle("bad", !row.saving_invalid && high < 0 && Number.isFinite(high));
  }

  function moveBar(row, { each, low, high }) {
    const names = [row.platform, `${row.platform} (invalid)`];
    const x = chart.spec.categories.indexOf(row.setup);
    const series = chart.spec.series.find(({ name }) => names.includes(name));
    const point = series?.points.find((candidate) => candidate[0] === x);
    if (!point) return;
    point[1] = Number.isFinite(each) ? each : null;
    point[2] = { invalid: point[2]?.invalid, ...(Number.isFinite(low + high) && { low, high }) };
  }

  function update() {
    const costs = rows.map(costsOf);
    rows.forEach((row, at) => {
      const own = costs[at];
      for (const name of ["purchase", "electricity", "total"])
        show(`${name}-${at}`, mbwu.money(own[name]));
      show(`each-${at}`, mbwu.money(own.each), mbwu.range(mbwu.money, own.low, own.high));
      if ("baseline" in row)
        for (const name of ["purchase", "total"])
          showSaving(`${name}-saving-${at}`, row, own[name] / costs[row.baseline][name]);
      if (chart) moveBar(row, own);
    });
    const inputs = [...form.querySelectorAll("input")];
    document.getElementById("edited").hidden = inputs.every((i) => i.value === i.defaultValue);
    chart?.redraw();
  }

  chart?.figure.querySelector("details").remove(); // its figures would go stale; the table has them
  form.addEventListener("input", update);
  form.addEventListener("reset", () => setTimeout(update));
  form.addEventListener("submit", (event) => event.preventDefault());
  update();
})();

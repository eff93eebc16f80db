// What every page's scripts share. The number formats follow reports/page/format.c.
const mbwu = (() => {
  "use strict";

  function compose(value, decimals, before, after) {
    if (!Number.isFinite(value)) return "unknown";
    const size = Math.abs(value);
    const digits =
      size >= 1e12 || decimals > 7
        ? size.toExponential(2).replace(/e([+-])(\d)$/, "e$10$2")
        : (Math.round(size * 10 ** decimals) / 10 ** decimals)
            .toFixed(decimals)
            .replace(/^\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
    return (value < 0 ? "-" : "") + before + digits + after;
  }

  function decimalsFor(value, digits) {
    if (!Number.isFinite(value) || value === 0) return 0;
    return Math.max(0, digits - 1 - Number(value.toExponential(digits - 1).split("e")[1]));
  }

  document.documentElement.classList.add("scripted");

  // No line ends between a number and its per cent sign.
  const whole = (textContent) =>
    Object.assign(document.createElement("span"), { className: "whole", textContent });
  for (const text of document.querySelectorAll(".answer, .aside")) {
    const parts = text.textContent.split(/(\d[\d,.]* %)/);
    if (!text.children.length)
      text.replaceChildren(...parts.map((part, at) => (at % 2 ? whole(part) : part)));
  }

  // Paper cannot be clicked, so what is folded away for the screen is unfolded for it.
  addEventListener("beforeprint", () => {
    const folded = [...document.querySelectorAll("details.fold:not([open])")];
    folded.forEach((details) => (details.open = true));
    const refold = () => folded.forEach((details) => (details.open = false));
    addEventListener("afterprint", refold, { once: true });
  });

  const currency = document.body.dataset.currency;

  return {
    currency,
    figure: (value) => compose(value, decimalsFor(value, 3), "", ""),
    money(value) {
      const decimals = decimalsFor(value, 3);
      const sign = /^[A-Z]/.test(currency) ? `${currency} ` : currency;
      return compose(value, decimals === 1 ? 2 : decimals, sign, "");
    },
    percent(share) {
      const decimals = decimalsFor(share * 100, 1);
      return compose(share * 100, decimals > 1 || share === 0 ? decimals : 1, "", " %");
    },
    range: (format, low, high) =>
      Number.isFinite(low) && Number.isFinite(high) ? `${format(low)} to ${format(high)}` : "",
    // What html_json wrote under this name.
    data: (name, within = document) =>
      JSON.parse(within.querySelector(`script.${name}`).textContent),
  };
})();

// The day's trade prices as steps, between the two limits' bands as they stand now.

import { svg } from "./dom.js";
import { clock, number } from "./format.js";

const TOP_PX = 8;
const AXIS_PX = 26;
const EDGE_ROW_PX = 22; // for a limit that is off the scale
const LABEL_PX = 15;
const CHARACTER_PX = 7;
const SPAN_MIN_MS = 20000;
const TIME_STEPS_S = [5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 28800];

export function bandsOf(status) {
  return [1, 2]
    .map((limit) => ({ limit, low: status[`limit${limit}_low`], high: status[`limit${limit}_high`] }))
    .filter((band) => band.low !== null || band.high !== null);
}

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, place) => (first + place) * step);
}

// A limit can be a hundred times as far away as the price moves in a day, so one beyond the scale gets a row at the edge.
function priceScale(fitted, edges, tick, bottom) {
  const [least, most] = [Math.min(...fitted), Math.max(...fitted)];
  const padding = Math.max((most - least) * 0.1, 2 * tick, 0.0002);
  const [low, high] = [least - padding, most + padding];
  const above = edges.filter((edge) => edge > high).sort((one, other) => other - one);
  const below = edges.filter((edge) => edge < low).sort((one, other) => one - other);
  const [top, foot] = [TOP_PX + above.length * EDGE_ROW_PX, bottom - below.length * EDGE_ROW_PX];
  const exact = (price) => {
    if (above.includes(price)) return TOP_PX + above.indexOf(price) * EDGE_ROW_PX;
    if (below.includes(price)) return bottom - below.indexOf(price) * EDGE_ROW_PX;
    return foot - ((price - low) / (high - low)) * (foot - top);
  };
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max([1, 2, 5, 10].find((factor) => factor * power >= rough) * power, 0.0001);
  return {
    y: (price) => Math.round(exact(price)) + 0.5,
    grid: multiples(step, Math.max(low, 0), high),
    breaks: [above.length && top - 6, below.length && foot + 6].filter(Boolean),
  };
}

export function chart(market, { width, isToScale, openMs, endMs, decimals }) {
  const height = width < 520 ? 260 : 316;
  const bottom = height - AXIS_PX;
  const points = market.chart.map(([ms, price]) => [ms, Number(price)]);
  const prices = points.length ? points.map(([, price]) => price) : [Number(market.status.dynamic_price)];
  const last = points.at(-1)?.[1];
  const bands = bandsOf(market.status);
  const edgesOf = (band) => [band.low, band.high].filter((edge) => edge !== null).map(Number);
  const edges = [...new Set(bands.flatMap(edgesOf))];
  const fitted = isToScale || !points.length ? [...prices, ...edges] : prices;
  const { y, grid, breaks } = priceScale(fitted, edges, Number(market.parameters.tick), bottom);

  const label = (price) => number(price.toFixed(4), decimals);
  const right = width - 14 - CHARACTER_PX * Math.max(...[...edges, ...grid, ...prices].map((one) => label(one).length));
  const lastMs = Math.max(endMs, points.at(-1)?.[0] ?? 0);
  const firstMs = Math.min(points[0]?.[0] ?? openMs, lastMs - SPAN_MIN_MS);
  const x = (ms) => Math.round(((ms - firstMs) / (lastMs - firstMs)) * right);
  const rule = (price, name) => svg("line", { class: name, x1: 0, x2: right, y1: y(price), y2: y(price) });

  const taken = points.length ? [y(last)] : [];
  const axisLabel = (price) =>
    taken.every((other) => Math.abs(other - y(price)) >= LABEL_PX) &&
    taken.push(y(price)) &&
    svg("text", { x: right + 9, y: y(price) + 4 }, label(price));
  const shades = bands.map((band) => {
    const [top, foot] = [band.high === null ? TOP_PX : y(Number(band.high)), band.low === null ? bottom : y(Number(band.low))];
    return svg("g", { class: `band limit${band.limit}` },
      svg("rect", { width: right, y: top, height: Math.max(foot - top, 0) }),
      edgesOf(band).map((edge) => [rule(edge), axisLabel(edge)]));
  });
  const rules = grid.map((price) => [rule(price, "grid"), axisLabel(price)]);
  const tears = breaks.map((at) => svg("path", { class: "tear", d: `M${right - 5} ${at}l10 -4m-10 8l10 -4` }));

  const stepS = TIME_STEPS_S.find((step) => (lastMs - firstMs) / 1000 / step <= right / 84) ?? TIME_STEPS_S.at(-1);
  const times = multiples(stepS * 1000, firstMs, lastMs)
    .filter((ms) => x(ms) > 26 && x(ms) < right - 20)
    .map((ms) => svg("text", { x: x(ms), y: height - 6, "text-anchor": "middle" }, clock(ms).slice(0, stepS < 60 ? 8 : 5)));

  const steps = points.map(([ms, price], place) => (place ? `H${x(ms)}V${y(price)}` : `M${x(ms)} ${y(price)}`));
  const line = points.length
    ? [
        svg("path", { class: "price", d: `${steps.join("")}H${right}` }),
        svg("circle", { class: "mark", cx: x(points.at(-1)[0]), cy: y(last), r: 3 }),
        svg("rect", { class: "mark", x: right + 4, y: y(last) - 9, width: width - right - 4, height: 18, rx: 3 }),
        svg("text", { class: "last", x: right + 9, y: y(last) + 4 }, label(last)),
      ]
    : svg("text", { x: right / 2, y: bottom / 2 - 12, "text-anchor": "middle" }, "No trade to show");
  const summary = points.length
    ? `Trade prices from ${label(Math.min(...prices))} to ${label(Math.max(...prices))}, last ${label(last)}`
    : "No trade to show";
  return svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": summary },
    [rules, shades, tears, times, line].map((layer) => svg("g", {}, layer)));
}

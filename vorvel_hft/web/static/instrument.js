// An instrument's page.

import { bandsOf, chart } from "./chart.js";
import { html } from "./dom.js";
import * as show from "./format.js";
import { empty, facts, nameOf, notices, panel, phase, table } from "./parts.js";

const { NONE, SEGMENTS, address, date, number, percent, time, words } = show;
const DEPTH = 5;

const download = (isin, name, text) => html("a", { href: address({ isin }, `api/v1/${name}.csv`), download: true }, text);

function title(sheet, price) {
  const { status, statistics, parameters } = sheet.market ?? {};
  const move = statistics && show.change(statistics.last_price, statistics.previous_reference_price);
  const hasTraded = statistics?.last_price != null;
  const unit = parameters?.percent_price ? "% of par" : sheet.currency;
  return html("div.heading", {},
    html("div", {},
      html("p.crumbs", {},
        html("a", { href: "./" }, "Market"), " / ",
        html("a", { href: address({ segment: sheet.segment }) }, SEGMENTS[sheet.segment])),
      html("h1", {}, nameOf(sheet)),
      html("p.lead.marks", {},
        html("span", {}, sheet.isin),
        html("span", { id: "phase", role: "status" }, phase(sheet.delisted ? "delisted" : status?.phase)),
        sheet.esg_class && html("span.tag", {}, "ESG · ", html("bdi", {}, sheet.esg_class)))),
    status && html("div.quote", {},
      html("p", {},
        html("b", { id: "last" }, price(hasTraded ? statistics.last_price : status.reference_price)), " ",
        html("span.unit", {}, unit), " ",
        hasTraded && html(`span.move.${move.trend}`, {}, move.text)),
      html("p.quiet", {}, hasTraded
        ? `Last trade: ${number(statistics.last_qty)} at ${time(statistics.last_time)}`
        : "Reference price. No trade today")));
}

// The place is always there, so that a halt moves no element from under the keyboard's focus.
function interruption({ status }, now) {
  const until = status.halted_until;
  const left = until && html("span", { id: "countdown", role: "timer" }, show.countdown(show.milliseconds(until) - now));
  const text = {
    halted: ["Trading is halted.", until ? [`It resumes at ${time(until)}, in `, left] : "It resumes when the venue releases it."],
    suspended: ["Trading is suspended.", "The Notices below say more."],
  }[status.phase];
  return html("div", {}, text && html("p.callout", { id: "halt" }, html("b", {}, text[0]), " ", text[1]));
}

function day({ market: { statistics: figures, status }, currency }, price) {
  return facts("figures", [
    ["Prev. reference", price(figures.previous_reference_price)],
    ["First", price(figures.first_price)],
    ["Low", price(figures.low_price)],
    ["High", price(figures.high_price)],
    ["Average", price(figures.average_price)],
    ["Trades", number(figures.trades)],
    ["Volume", number(figures.volume)],
    [`Value, ${currency}`, show.wholeUnits(figures.value)],
    status.intraday_reference_price && ["Intraday reference", price(status.intraday_reference_price)],
    figures.closing_reference_price && ["Closing reference", price(figures.closing_reference_price)],
  ]);
}

function prices(route, market, price, { now, chartWidth }) {
  const { parameters, status } = market;
  const closeMs = parameters.close_time ? show.milliseconds(parameters.close_time) : now;
  const bands = bandsOf(status);
  const choice = (text, scale) =>
    html("a", { href: address({ ...route, scale }), "aria-current": route.scale === scale && "true", "data-stay": true }, text);
  const options = {
    width: chartWidth,
    isToScale: route.scale === "limits",
    openMs: parameters.open_time ? show.milliseconds(parameters.open_time) : now,
    endMs: Math.min(now, closeMs),
    decimals: show.decimalsOf(parameters.tick),
  };
  const key = (band) =>
    html(`li.limit${band.limit}`, {},
      html("b", {}, `Limit ${band.limit}`), ` ${price(band.low)} – ${price(band.high)}`);
  return panel("prices", "Price today",
    html("nav.switch", { "aria-label": "The chart’s scale" }, choice("Fit trades", undefined), choice("Fit limits", "limits")),
    html("div.padded", {},
      html("div", { id: "chart-frame" }, chart(market, options)),
      html("ul.legend", {}, bands.map(key), html("li.quiet", {}, bands.length ? "as they stand now" : "No price limit applies"))));
}

function side(label, trend, entries, most, price, withCounts) {
  const share = (entry) => `--share: ${entry ? Math.round((100 * entry.qty) / most) : 0}%`;
  const [title, short] = withCounts ? ["Orders", "No."] : ["Rank", "#"];
  const columns = [
    [[html("span.wide", {}, title), html("abbr.only-narrow", { title }, short)], "count.quiet",
      (entry) => entry && (entry.orders ?? entries.indexOf(entry) + 1)],
    ["Quantity", "number", (entry) => entry && number(entry.qty)],
    [label, `best.${trend}`, (entry) => (entry ? price(entry.price) : NONE)],
  ];
  const rows = Array.from({ length: DEPTH }, (_, place) => entries[place]);
  const made = table(`${label} ${withCounts ? "levels" : "orders"}`, trend === "up" ? columns : columns.reverse(), rows);
  [...made.tBodies[0].rows].forEach((row, place) => (row.style.cssText = share(rows[place])));
  made.className = trend === "up" ? "bids" : "asks";
  return made;
}

function depth({ book }, price) {
  const sides = (bids, asks, withCounts) => {
    const most = Math.max(...[...bids, ...asks].map((entry) => entry.qty), 1);
    return html("div.book", {},
      side("Bid", "up", bids, most, price, withCounts), side("Ask", "down", asks, most, price, withCounts));
  };
  return panel("depth", "Order book", html("span.quiet", {}, "Five best levels"),
    sides(book.bids, book.asks, true),
    html("h3.divider", {}, "Five best orders"),
    sides(book.bid_orders, book.ask_orders, false));
}

function trades({ isin, market }, price) {
  const trend = { buy: "up", sell: "down", none: "plain" };
  const columns = [
    ["Time", "quiet", (trade) => time(trade.time, 12)],
    ["Price", "number", (trade) => html(`span.${trend[trade.aggressor]}`, {}, price(trade.price))],
    ["Quantity", "number", (trade) => number(trade.qty)],
    ["Taker", "number.quiet", (trade) => words(trade.aggressor === "none" ? trade.kind : trade.aggressor)],
  ];
  const why = market.statistics.trades ? "Today’s earlier trades are in the download." : "No trade today.";
  return panel("trades", "Latest trades",
    download(isin, "trades", "All today, CSV"),
    html("div.scroll.tape", { tabindex: 0, role: "group", "aria-label": "Latest trades" },
      market.trades.length ? table("Latest trades", columns, market.trades) : empty(why)));
}

function progress(label, value, most, text) {
  return html("label.progress", {},
    html("span", {}, label), html("span.quiet", {}, text),
    html("progress", { value: Math.max(Math.min(value, most), 0), max: most || 1 }));
}

function auction({ isin, market: { status, parameters, period, auction: last, next_auction_day: next } }, price, now) {
  const excess = status.imbalance ? `${number(Math.abs(status.imbalance))} to ${status.imbalance > 0 ? "buy" : "sell"}` : "None";
  const leftMs = parameters.freeze_time && show.milliseconds(parameters.close_time) - now;
  const outcome = last?.outcome === "executed" ? `${number(last.qty)} at ${price(last.price)}` : last && words(last.outcome);
  const [firstMs, termMs] = [period?.first_day, period?.term_day].map(Date.parse);
  const of = (part, whole) => `${number(part)} of ${number(whole)}`;
  return html("div.pair", {},
    panel("auction", "Auction", download(isin, "auctions", "Past auctions, CSV"), facts("rows", [
      ["Indicative price", html("b", { id: "indicative" }, price(status.indicative_price))],
      ["Indicative quantity", status.indicative_price ? number(status.indicative_qty) : NONE],
      ["Imbalance", status.indicative_price ? excess : NONE],
      leftMs > 0
        ? [`Uncrosses at ${time(parameters.close_time, 5)}`, `in ${show.countdown(leftMs)}`]
        : next && ["Next auction", date(next)],
      last && [`Auction of ${date(last.time)}`, outcome],
      period && ["Period’s average price", price(period.average_price)],
      period && ["Period’s auctions with trades", number(period.auctions)],
    ])),
    period && panel("period", "Observation period", html("span.quiet", {}, `Gate ${period.gate}`),
      html("div.padded", {},
        progress("Time", now - firstMs, termMs - firstMs, `${date(period.first_day)} to ${date(period.term_day)}`),
        progress("Reference Threshold", period.volume, period.reference_threshold, `${of(period.volume, period.reference_threshold)} shares`),
        period.minimum_threshold !== null &&
          progress("Minimum Threshold", period.intermediate_volume, period.minimum_threshold,
            `${of(period.intermediate_volume, period.minimum_threshold)} by ${date(period.boundary_day)}`),
        download(isin, "liquidity-support", "Liquidity support in each past two months, CSV"))));
}

function parameterList({ market: { parameters: given, status }, ...sheet }, price) {
  const limits = bandsOf(status).map(({ limit }) => [`Limit ${limit}`, `±${percent(given[`limit${limit}_pct`])}`]);
  const ticks = [["From price", "", (row) => number(row.from_price)], ["Tick", "number", (row) => number(row.tick)]];
  return panel("parameters", "Trading parameters", null,
    facts("rows", [
      ["Hours today", given.open_time ? `${time(given.open_time, 5)} – ${time(given.close_time, 5)}` : "Closed"],
      given.freeze_time && ["Book frozen from", time(given.freeze_time, 5)],
      ["Static price", price(status.static_price)],
      ["Dynamic price", price(status.dynamic_price)],
      ...limits,
      ["Tick", number(given.tick)],
      ["Lot", number(given.lot)],
      given.min_qty > given.lot && ["Minimum quantity", number(given.min_qty)],
      given.max_qty && ["Maximum quantity", number(given.max_qty)],
      given.max_value && ["Maximum countervalue", `${number(given.max_value)} ${sheet.currency}`],
      (given.rfe_instrument || sheet.segment === "equities") && ["Request for execution", given.rfe_instrument ? "Yes" : "No"],
    ]),
    given.ticks.length > 1 && html("details", {}, html("summary", {}, "Tick table"), table("Tick table", ticks, given.ticks)));
}

function providers(sheet) {
  const columns = [
    ["Provider", "text", (one) => html("bdi", {}, one.name || one.member)],
    ["Role", "", (one) => words(one.role)],
    ["Agreement", "number", (one) => (one.agreement ? words(one.agreement) : NONE)],
  ];
  const spread = sheet.market?.parameters.max_spread_pct;
  return panel("providers", "Liquidity providers", null,
    sheet.providers.length ? table("Liquidity providers", columns, sheet.providers) : empty("It has none."),
    facts("rows", [
      spread && ["Maximum spread, normal conditions", percent(spread)],
      sheet.min_quote_qty && ["Minimum quoted quantity", number(sheet.min_quote_qty)],
      sheet.min_quote_value && ["Minimum quoted countervalue", `${number(sheet.min_quote_value)} ${sheet.currency}`],
    ]));
}

function description(sheet) {
  return panel("description", "Description", null, facts("rows", [
    sheet.issuer && ["Issuer", html("bdi", {}, sheet.issuer)],
    sheet.issuer_lei && ["Issuer’s LEI", sheet.issuer_lei],
    ["Segment", SEGMENTS[sheet.segment]],
    sheet.macro_class && ["Class", sheet.macro_class],
    ["Currency", sheet.currency],
    sheet.maturity && ["Maturity", date(sheet.maturity)],
    sheet.coupon_pct && ["Coupon", percent(sheet.coupon_pct)],
    sheet.market?.period && ["Shares outstanding", number(sheet.market.period.shares_outstanding)],
    sheet.settlement_segment && ["Settlement", words(sheet.settlement_segment)],
    sheet.listed_from && ["First trading day", date(sheet.listed_from)],
    sheet.listed_until && ["Last trading day", date(sheet.listed_until)],
  ]));
}

// A suspension or a stress may be declared for its whole segment.
function latestNotices({ isin, notices: own, general_notices: general }) {
  const newestFirst = [...own, ...general].sort((one, other) => show.milliseconds(other.time) - show.milliseconds(one.time));
  return panel("latest", "Notices", html("a", { href: address({ page: "notices", about: isin }) }, "All that name it"),
    newestFirst.length ? notices(newestFirst, false) : empty("None concerns this instrument."));
}

export const instrument = {
  title: (route, sheet) => sheet?.name || route.isin,
  stream: ({ isin, segment }) => address({ segment }, `instruments/${encodeURIComponent(isin)}`),
  isTimed: true,
  render(route, sheet, view) {
    if (!sheet) return [html("h1.unseen", {}, route.isin), empty("Loading…")];
    const { market } = sheet;
    const price = (value) => number(value, show.decimalsOf(market?.parameters.tick));
    const hasBook = sheet.segment !== "rfq";
    return [
      title(sheet, price),
      market ? [
        interruption(market, view.now),
        day(sheet, price),
        sheet.segment === "auction" && auction(sheet, price, view.now),
        html(hasBook ? "div.lopsided" : "div", {}, prices(route, market, price, view), hasBook && depth(market, price)),
      ] : empty("The market data has nothing on this instrument."),
      html("div.triple", {},
        market && [trades(sheet, price), parameterList(sheet, price)],
        html("div.stack", {}, providers(sheet), description(sheet))),
      latestNotices(sheet),
    ];
  },
};

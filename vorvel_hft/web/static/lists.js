// The pages that are lists: the market, the ESG section, Notices and downloads.

import { html } from "./dom.js";
import { NONE, SEGMENTS, address, change, decimalsOf, number, wholeUnits } from "./format.js";
import { empty, heading, linkTo, nameOf, notices, pager, panel, phase, table } from "./parts.js";

const priceOf = (field) => ({ market }) => number(market?.[field], decimalsOf(market?.tick));

// Most instruments go for days without a trade, so the list gives the price that stands in for one.
function lastOf(row) {
  if (!row.market || row.market.last_price !== null) return priceOf("last_price")(row);
  const [field, short, title] = row.market.indicative_price
    ? ["indicative_price", "ind.", "Indicative auction price"]
    : ["previous_reference_price", "ref.", "Reference price. No trade today"];
  return html("span.stand-in", {}, html("abbr.unit", { title }, short), " ", priceOf(field)(row));
}

function moveOf({ market }) {
  const { text, trend } = change(market?.last_price ?? null, market?.previous_reference_price);
  return html(`span.${trend}`, {}, text);
}

function identityOf(row) {
  const isUnusual = row.market && row.market.phase !== "continuous";
  return [
    linkTo(row, nameOf(row)),
    html("small", {}, row.name ? row.isin : row.macro_class,
      row.segment === "rfq" && html("span.tag.quiet", {}, "RFQ"),
      row.esg_class && html("span.tag", {}, "ESG")),
    isUnusual && html("small.only-narrow", {}, phase(row.market.phase)),
  ];
}

const NAME = ["Instrument", "name", identityOf];
const SEGMENT = ["Segment", "widest.quiet", (row) => SEGMENTS[row.segment]];
const LAST = ["Last", "number.strong", lastOf];
const CHANGE = ["Change", "number", moveOf];
const MARKET_COLUMNS = [
  NAME,
  SEGMENT,
  ["Phase", "wide", (row) => phase(row.market?.phase)],
  ["Bid", "number.wide", priceOf("bid")],
  ["Ask", "number.wide", priceOf("ask")],
  LAST,
  CHANGE,
  ["Trades", "number.widest", (row) => number(row.market?.trades)],
  ["Countervalue", "number.widest", (row) =>
    row.market ? [wholeUnits(row.market.value), " ", html("span.unit", {}, row.currency)] : NONE],
];
const ESG_COLUMNS = [
  NAME,
  ["Classification", "text", (row) => html("bdi", {}, row.esg_class)],
  ["Issuer", "text.wide", (row) => html("bdi", {}, row.issuer ?? NONE)],
  SEGMENT,
  LAST,
];

function tabs(route, counts) {
  const all = counts && Object.values(counts).reduce((sum, count) => sum + count, 0);
  const tab = (segment, title, count) =>
    html("a", {
      href: address({ ...route, segment, offset: null }),
      "aria-current": route.segment === segment && "true",
      "data-stay": true,
    }, title, " ", html("span.count", {}, counts ? number(count) : ""));
  return html("nav.tabs", { "aria-label": "Segments" },
    tab(undefined, "All", all),
    Object.entries(SEGMENTS).map(([segment, title]) => tab(segment, title, counts?.[segment])));
}

function search(route) {
  return html("form.search", { role: "search" },
    html("label.unseen", { for: "search" }, "Search by name, ISIN or issuer"),
    html("input", {
      id: "search", type: "search", value: route.q, maxlength: 100, autocomplete: "off", spellcheck: "false",
      placeholder: "Name, ISIN or issuer", "aria-keyshortcuts": "/",
    }));
}

function instruments(route, data, columns) {
  const rows = data?.instruments ?? [];
  const why = !data ? "Loading…" : route.q ? "No instrument matches this search." : "No instrument is listed here.";
  return html("section.panel.list", { id: "instruments", "aria-label": "Instruments" },
    html("div.toolbar", {}, tabs(route, data?.segments), search(route)),
    html("div.scroll", {}, rows.length ? table("Instruments", columns, rows) : empty(why)),
    data && pager(route, rows.length, data.total));
}

const listStream = ({ q, segment, offset }, esg) => address({ q, segment, offset, esg }, "instruments");

export const market = {
  title: () => "Market",
  stream: (route) => listStream(route),
  render: (route, data) => [
    heading("Market", "Live prices of every instrument admitted to trading."),
    instruments(route, data, MARKET_COLUMNS),
    data?.notices.length > 0 &&
      panel("latest", "Latest Notices", html("a", { href: "?page=notices" }, "All Notices"), notices(data.notices)),
  ],
};

export const esg = {
  title: () => "ESG Portfolio",
  stream: (route) => listStream(route, "true"),
  render: (route, data) => [
    heading("ESG Portfolio", "Instruments with an environmental, social or governance classification. The venue makes none of its own.",
      html("a.button", { href: "api/v1/esg.csv", download: true }, "Download CSV")),
    instruments(route, data, ESG_COLUMNS),
  ],
};

export const noticeList = {
  title: () => "Notices",
  stream: ({ about, offset }) => address({ isin: about, offset }, "notices"),
  render: (route, data) => [
    heading("Notices", route.about ? `About ${route.about}, newest first.` : "The venue’s announcements, newest first."),
    html("section.panel", { id: "notices", "aria-label": "Notices" },
      html("h2.unseen", {}, "Published"),
      data ? [notices(data.notices), pager(route, data.notices.length, data.total)] : empty("Loading…")),
  ],
};

function download(name, title, text, today, ...fields) {
  const day = html("input", { type: "date", name: "date", value: today, max: today, required: true });
  return panel(name, title, null,
    html("form.download", { action: `api/v1/${name}.csv` },
      html("p", {}, text),
      html("div.fields", {}, fields, html("label", {}, "Day", day), html("button.button.primary", {}, "Download CSV"))));
}

export const statistics = {
  title: () => "Statistics",
  stream: () => "notices?limit=1", // for the venue's clock
  render: (route, data, { today }) => [
    heading("Statistics", "Daily figures and trades, without those that were cancelled."),
    html("div.pair", {},
      download("statistics", "Daily statistics",
        "For each instrument: the number of trades, quantity, countervalue, the day’s prices and its reference prices. Today’s file runs to this moment.",
        today),
      download("trades", "Trades of an instrument",
        "Every trade of one instrument on one day, with its time, quantity and price. No member is named.",
        today,
        html("label", {}, "ISIN", html("input", { name: "isin", required: true, maxlength: 12, spellcheck: "false" })))),
  ],
};

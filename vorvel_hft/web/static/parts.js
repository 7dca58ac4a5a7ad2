// What several pages are made of.

import { html } from "./dom.js";
import { address, date, number, time, words } from "./format.js";

export const PAGE_ROWS = 50;

export const nameOf = (instrument) => html("bdi", {}, instrument.name || instrument.isin);
export const linkTo = (instrument, ...content) =>
  html("a", { href: address({ isin: instrument.isin, segment: instrument.segment }) }, content);
export const phase = (name) => html(`span.phase.${name ?? "unknown"}`, {}, name ? words(name) : "No data");
export const empty = (text) => html("p.empty", {}, text);

export function heading(title, lead, ...tools) {
  return html("div.heading", {}, html("div", {}, html("h1", {}, title), html("p.lead", {}, lead)), tools);
}

export function panel(name, title, tools, ...content) {
  const head = html("header", {}, html("h2", { id: `${name}-title` }, title), tools);
  return html("section.panel", { id: name, "aria-labelledby": `${name}-title` }, head, content);
}

// A column is [title, classes, cell]. The cell is made from a row.
export function table(label, columns, rows) {
  const titles = columns.map(([title, classes]) => html(`th.${classes}`, { scope: "col" }, title));
  const line = (row) => html("tr", {}, columns.map(([, classes, cell]) => html(`td.${classes}`, {}, cell(row))));
  const head = html("thead", {}, html("tr", {}, titles));
  return html("table", { "aria-label": label }, head, html("tbody", {}, rows.map(line)));
}

// Pairs of a term and its value. One that does not apply is given as anything falsy.
export function facts(classes, pairs) {
  const pair = ([term, value]) => html("div", {}, html("dt", {}, term), html("dd", {}, value));
  return html(`dl.${classes}`, {}, pairs.filter(Boolean).map(pair));
}

export function notices(list, withInstrument = true) {
  const item = (notice) =>
    html("li", {},
      html("time", { datetime: notice.time.slice(0, 19) }, `${date(notice.time)}, ${time(notice.time, 5)}`),
      html("div", {},
        html("h3", {}, words(notice.kind), withInstrument && notice.isin && [" · ", linkTo(notice, nameOf(notice))]),
        html("p", {}, html("bdi", {}, notice.text))));
  return list.length ? html("ol.notices", {}, list.map(item)) : empty("No Notice has been published.");
}

export function pager(route, shown, total) {
  const offset = Number(route.offset ?? 0);
  const step = (text, to, isThere) =>
    html("a.button", isThere
      ? { href: address({ ...route, offset: to }), "data-stay": true }
      : { "aria-disabled": "true", role: "link", tabindex: -1 }, text);
  const range = shown ? `${number(offset + 1)}–${number(offset + shown)} of ${number(total)}` : "None shown";
  return html("div.pager", {},
    html("p", { role: "status" }, range),
    (offset > 0 || shown < total) && [
      step("Previous", Math.max(Math.min(offset, total) - PAGE_ROWS, 0), offset > 0),
      step("Next", offset + PAGE_ROWS, offset + shown < total),
    ]);
}

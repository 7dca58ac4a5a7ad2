// Joins the address, the live stream and the page. The address holds all that is chosen, so it can be shared.

import { html, patch } from "./dom.js";
import { address, clock, day, milliseconds } from "./format.js";
import { instrument } from "./instrument.js";
import { esg, market, noticeList, statistics } from "./lists.js";
import { Live } from "./live.js";
import { heading } from "./parts.js";

const PAGES = new Map(Object.entries({ market, esg, statistics, notices: noticeList }));
const CONDITIONS = { connecting: "Connecting", live: "Live", stale: "Stale", lost: "Offline" };
const TYPING_PAUSE_MS = 120;
const TICK_MS = 250;
const WIDTH_GUESS_PX = 640;

const element = (id) => document.getElementById(id);
const main = element("main");
const live = new Live(take);
let route, page, stream, data, failure, today, liveUntil, typing, drawnSecond;
let downloadProblem = null;

function take(name, content) {
  if (name === "status") {
    live.noteStatus(milliseconds(content.time), content.stale);
    today = content.time.slice(0, 10);
    if (!content.stale) liveUntil = live.now;
    return tick();
  }
  if (name === "document") [data, failure] = [content, null];
  if (name === "error") failure = content;
  draw();
}

function draw() {
  const frameWidth = () => element("chart-frame")?.clientWidth;
  const width = frameWidth();
  const view = { now: live.now, today, chartWidth: width || WIDTH_GUESS_PX };
  const content = failure
    ? heading("Not found", `The venue says: ${failure}.`, html("a.button", { href: "./" }, "Go to the market"))
    : page.render(route, data, view);
  patch(main, html("main", {}, content, html("div", { role: "alert" }, downloadProblem && html("p.toast", {}, downloadProblem))));
  document.title = `${failure ? "Not found" : page.title(route, data)} · Vorvel HFT`;
  if (frameWidth() !== width) draw();
}

function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

function tick() {
  const { condition, now } = live;
  const cause = {
    stale: "The market data feed is interrupted.",
    lost: live.refusal ? `The venue says: ${live.refusal}.` : "The connection is lost, and the page is reconnecting.",
  }[condition];
  document.body.dataset.condition = condition;
  setText("link", failure ? "" : CONDITIONS[condition]);
  setText("date", now ? day(now) : "");
  setText("clock", now ? clock(now) : "");
  setText("stale", cause ? `Data is stale${liveUntil ? ` since ${clock(liveUntil)}` : ""}. ${cause}` : "");
  element("stale").hidden = !cause;
  if (page.isTimed && drawnSecond !== (drawnSecond = Math.floor(now / 1000))) draw();
}

// A browser has only six connections to a site, so a hidden tab gives up its own.
function listen() {
  if (document.hidden) live.close();
  else live.follow(`api/v1/live/${stream}`);
}

function open(keepsContent = false) {
  clearTimeout(typing);
  route = Object.fromEntries([...new URLSearchParams(location.search)].filter(([, value]) => value));
  const name = PAGES.has(route.page) ? route.page : "market";
  page = route.isin ? instrument : PAGES.get(name);
  if (!keepsContent) {
    data = failure = downloadProblem = stream = null;
    main.replaceChildren();
  }
  for (const link of document.querySelectorAll("[data-page]")) {
    if (link.dataset.page === name) link.setAttribute("aria-current", "page");
    else link.removeAttribute("aria-current");
  }
  if (stream !== (stream = page.stream(route))) listen();
  draw();
}

// Through fetch, so that a refusal is shown on the page in place of a failed download.
async function save(url) {
  downloadProblem = null;
  draw();
  try {
    const response = await fetch(url);
    if (!response.ok) throw new Error((await response.json()).error);
    const [, name] = response.headers.get("Content-Disposition").split('"');
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  } catch (error) {
    const problem = (downloadProblem = `No file: ${error.message}.`);
    setTimeout(() => problem === downloadProblem && ((downloadProblem = null), draw()), 10000);
    draw();
  }
}

function search() {
  const q = element("search").value.trim();
  history.replaceState(null, "", address({ ...route, q, offset: null }));
  open(true);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href]");
  if (!link || link.rel || event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  if (link.hasAttribute("download")) return save(link.href);
  if (link.hash) return main.focus();
  const stays = link.hasAttribute("data-stay");
  history.pushState(null, "", link.href);
  open(stays);
  if (!stays) main.focus({ preventScroll: true });
  if (!stays || link.closest(".pager")) scrollTo(0, 0);
});

document.addEventListener("input", ({ target }) => {
  if (target.id !== "search") return;
  clearTimeout(typing);
  typing = setTimeout(search, TYPING_PAUSE_MS);
});

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const action = event.target.getAttribute("action");
  if (action) save(address(Object.fromEntries(new FormData(event.target)), action));
  else search();
});

document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || event.target.closest("input") || !element("search")) return;
  event.preventDefault();
  element("search").focus();
});

document.addEventListener("visibilitychange", listen);
addEventListener("popstate", () => open());
addEventListener("resize", draw);
setInterval(tick, TICK_MS);
open();

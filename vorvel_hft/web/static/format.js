// Figures and words as the page shows them. Decimals come as text, and are padded but never rounded.

export const NONE = "–";

export const SEGMENTS = {
  bonds: "Bonds",
  equities: "Equities",
  certificates: "Certificates",
  auction: "Equity Auction",
  rfq: "RFQ",
};

const WORDS = {
  pre_trading: "Pre-trading",
  collection: "Pre-auction",
  mifid: "MiFID 2",
  rfq: "RFQ",
  no_cross: "No orders crossed",
  not_validated: "Price outside the limits",
  domestic_ccp: "Domestic, with CCP",
  domestic_manual: "Domestic, manual",
  icsd_ccp: "ICSD, with CCP",
  icsd_manual: "ICSD, manual",
};

const inRome = (options) => new Intl.DateTimeFormat("en-GB", { timeZone: "Europe/Rome", ...options });
const CLOCK = inRome({ hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" });
const DAY = inRome({ day: "numeric", month: "short", year: "numeric" });

export const words = (name) => WORDS[name] ?? name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

export function number(value, decimals = 0) {
  if (value === null || value === undefined) return NONE;
  const [whole, fraction = ""] = String(value).split(".");
  const padded = fraction.replace(/0+$/, "").padEnd(decimals, "0");
  return whole.replace(/\B(?=(\d{3})+$)/g, ",") + (padded && `.${padded}`);
}

export const decimalsOf = (tick) => Math.max(2, (tick?.split(".")[1] ?? "").replace(/0+$/, "").length);
export const percent = (value) => (value === null ? NONE : `${number(value)}%`);
export const wholeUnits = (value) => number(value.split(".")[0]);

export function change(price, reference) {
  if (price === null || !Number(reference)) return { text: NONE, trend: "quiet" };
  const move = 100 * (price / reference - 1);
  const [sign, trend] = move > 0 ? ["+", "up"] : move < 0 ? ["−", "down"] : ["", "quiet"];
  return { text: `${sign}${Math.abs(move).toFixed(2)}%`, trend };
}

// The API's instants are already in Rome.
export const milliseconds = (instant) => Date.parse(instant.slice(0, 23) + instant.slice(29));
export const time = (instant, length = 8) => (instant ? instant.slice(11, 11 + length) : NONE);
export const date = (text) => (text ? DAY.format(Date.parse(`${text.slice(0, 10)}T12:00Z`)) : NONE);
export const clock = (ms) => CLOCK.format(ms);
export const day = (ms) => DAY.format(ms);

export function countdown(ms) {
  const seconds = Math.max(Math.ceil(ms / 1000), 0);
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  const two = (part) => String(part).padStart(2, "0");
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(seconds % 60)}`;
}

export function address(parameters, path = "./") {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value)).toString();
  return query ? `${path}?${query}` : path;
}

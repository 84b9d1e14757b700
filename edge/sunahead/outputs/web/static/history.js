// What the day and the month have in common: the date, the verdict and the totals.

import { showDay } from "./day.js";
import { noteItem, showRows } from "./facts.js";
import { NONE, dateInWords, energy, hours, html, percent } from "./format.js";
import { showMonth } from "./month.js";

const REFRESH_MS = 60_000;
const TIMEOUT_MS = 20_000;
const ENOUGH_METERED = 0.95; // Of the time. With less, the metered energy is only a part of it.
const PERIODS = {
  day: { length: 10, words: { weekday: "long", day: "numeric", month: "long", year: "numeric" } },
  month: { length: 7, words: { month: "long", year: "numeric" } },
};

const PARTS = ["#findings", "#day-view", "#events", "#gaps", "#month-view"];

const find = (selector) => document.querySelector(selector);

let wanted = null;
let shown = null;

// With no date, the daemon gives the newest day or month. With nothing wanted, the view closes.
export function showHistory(choice) {
  wanted = choice;
  // Whoever has gone back to the present expects today next.
  if (!wanted) for (const period of Object.keys(PERIODS)) find(`#${period}-tab`).href = `#${period}`;
  find("#history").hidden = !wanted;
  find("#history").classList.add("loading");
  refresh();
}

async function refresh() {
  const asked = wanted;
  if (!asked) return;
  const query = new URLSearchParams({ [asked.period]: asked.date });
  const { history, fault } = await ask(query);
  if (asked !== wanted) return;
  find("#history").classList.remove("loading");
  const isKept = !history && shown === asked;
  const warning = { tone: "warn", what: "This may be out of date.", todo: fault };
  find("#outdated").replaceChildren(...(isKept ? [noteItem(warning)] : []));
  if (isKept) return;
  shown = history && asked;
  for (const part of PARTS) find(part).hidden = true;
  for (const part of ["#period", "#keeping"]) find(part).hidden = !history;
  if (history) show(history, asked.period);
  else showVerdict("The history cannot be shown", fault, []);
}

async function ask(query) {
  try {
    const response = await fetch(`api/history?${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    return response.ok ? { history: await response.json() } : { fault: await response.text() };
  } catch {
    return { fault: "Cannot reach sunahead. This page keeps trying." };
  }
}

function show(history, period) {
  const { summary } = history;
  const { length, words } = PERIODS[period];
  find("#period h2").textContent = dateInWords(history.from.slice(0, 10), words);
  for (const way of ["earlier", "later"]) {
    if (history[way]) find(`#${way}`).href = `#${period}/${history[way].slice(0, length)}`;
    else find(`#${way}`).removeAttribute("href");
  }
  keepDateInTabs(history);
  for (const link of document.querySelectorAll("#keeping a")) {
    link.href = `api/history.csv?${period}=${history.from.slice(0, length)}&rows=${link.dataset.rows}`;
  }
  find("#keeping span").textContent = history.saved
    ? ""
    : "This history is not saved, and ends with a restart. Set daemon.state_dir to keep it.";

  if (!summary.minutes) return showVerdict("Nothing was recorded", "A row is added every minute.", []);
  showVerdict(history.verdict, history.judged_by, totals(summary));
  find("#findings").replaceChildren(...history.findings.map((finding) => html("li", finding)));
  find("#findings").hidden = !history.findings.length;
  (period === "day" ? showDay : showMonth)(history);
}

// A month leads back to the day that was open in it, or else to its last day with rows.
function keepDateInTabs({ from, days }) {
  const month = from.slice(0, 7);
  const day = days?.findLast(({ minutes }) => minutes)?.day ?? from.slice(0, 10);
  find("#month-tab").href = `#month/${month}`;
  if (!days || !find("#day-tab").hash.includes(month)) find("#day-tab").href = `#day/${day}`;
}

function showVerdict(what, detail, figures) {
  find("#verdict h2").textContent = what;
  find("#verdict p").textContent = detail;
  showRows("#totals", figures);
}

function totals(summary) {
  const { shadings, shadings_warned: warned, metered_wh: metered, modelled_wh: modelled } = summary;
  const meterSawItAll = metered != null && summary.metered_s >= ENOUGH_METERED * summary.forecast_s;
  const isPartial = (summary.forecast_share ?? 0) < ENOUGH_METERED;
  return [
    ["Warned of", shadings ? percent(warned / shadings) : NONE],
    ["Sunny time under warning", percent(summary.warned_share)],
    [summary.unjudged_s ? "Sunshine seen" : "Sunshine", summary.judged_s ? hours(summary.sunshine_s) : NONE],
    meterSawItAll ? [isPartial ? "Metered, with gaps" : "Metered energy", energy(metered)]
    : modelled != null ? [isPartial ? "Modelled, with gaps" : "Modelled energy", energy(modelled)]
    : ["Forecast for", hours(summary.forecast_s)],
  ];
}

setInterval(() => document.hidden || refresh(), REFRESH_MS);

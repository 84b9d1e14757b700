// Ask the daemon for its view while somebody is looking, and show it.

import { showChart } from "./chart.js";
import { holdHeight, showFacts, showHeadline } from "./facts.js";
import { duration } from "./format.js";
import { showHistory } from "./history.js";
import { showPlant } from "./plant.js";
import { choice } from "./plot.js";
import { clearPicture, showDrawing } from "./sky.js";

const POLL_MS = 1000;
const DRAG_MS = 100;
const PATIENCE_MS = 5000;

const slider = document.querySelector("#lead");
const unit = choice("#units", showCharts);

let view = null;
let heardAt = null;
let timer = null;
let asking = false;
let hadWatts = false;

async function poll() {
  if (asking || document.hidden) return;
  clearTimeout(timer);
  asking = true;
  const lead = slider.value;
  const answer = await ask(lead);
  asking = false;
  timer = setTimeout(poll, slider.value === lead ? POLL_MS : DRAG_MS);
  if (answer) show(answer);
  else showOffline();
}

async function ask(lead) {
  const query = new URLSearchParams({ lead_s: lead, have: view?.drawing?.name ?? "" });
  if (document.querySelector("#live").hidden) query.set("no_pictures", "");
  try {
    const response = await fetch(`page/view?${query}`, { signal: AbortSignal.timeout(PATIENCE_MS) });
    return response.ok ? await response.json() : null;
  } catch {
    return null;
  }
}

function show(answer) {
  if (view && answer.release !== view.release) location.reload();
  view = answer;
  heardAt = Date.now();
  document.body.className = view.forecast.status === "stale" ? "stale" : "";
  showFacts(view);
  if (view.drawing?.sky) showDrawing(view.drawing);
  if (!view.drawing) clearPicture("#sky");
  if (!view.drawing || !view.forecast.csi.length) clearPicture("#ahead");
  for (const label of document.querySelectorAll(".lead")) {
    label.textContent = duration(view.recent.lead_s);
  }
  showCharts();
  if (!document.querySelector("#live").hidden) ["#headline", "#notes", "#readout"].forEach(holdHeight);
}

function showCharts() {
  if (!view || document.querySelector("#live").hidden) return;
  const isKnown = (name) => view.recent.seen[name].some((value) => value != null);
  unit.offer((name) => name === "csi" || isKnown(name));
  const wattsHaveCome = isKnown("ac_w") && !hadWatts;
  hadWatts = isKnown("ac_w");
  if (wattsHaveCome) document.querySelector("#units [value=ac_w]").click();
  showChart(view, unit.value);
  showPlant(view);
}

function showOffline() {
  const since = heardAt ? `What you see is ${duration((Date.now() - heardAt) / 1000)} old. ` : "";
  document.body.className = "offline";
  showHeadline("offline", {
    tone: "bad",
    what: "Cannot reach sunahead",
    todo: `${since}Check your network, then the board's power. This page keeps trying.`,
  });
}

// The address names the view, such as #day/2026-06-21, so that it can be bookmarked or sent.
function showTab() {
  const [, tab = "now", date = ""] = location.hash.match(/^#(day|month)(?:\/([\d-]+))?$/) ?? [];
  for (const link of document.querySelectorAll("nav a")) {
    link.setAttribute("aria-current", link.hash.startsWith(`#${tab}`) ? "page" : "false");
  }
  document.querySelector("#live").hidden = tab !== "now";
  showHistory(tab === "now" ? null : { period: tab, date });
  scrollTo(0, 0);
  poll();
}

slider.addEventListener("input", poll);
window.addEventListener("hashchange", showTab);
new ResizeObserver(showCharts).observe(document.querySelector("#plot"));
document.addEventListener("visibilitychange", () => {
  // A phone that wakes must not show the old forecast as current while it waits for the new one.
  if (document.hidden) document.body.classList.add("offline");
  else poll();
});
showTab();

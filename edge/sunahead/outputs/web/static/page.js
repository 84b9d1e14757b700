// Ask the daemon for its view while somebody is looking, and show it.

import { showChart } from "./chart.js";
import { showFacts, showHeadline } from "./facts.js";
import { duration } from "./format.js";
import { clearPicture, showDrawing } from "./sky.js";

const POLL_MS = 1000;
const DRAG_MS = 100;
const PATIENCE_MS = 5000;

const slider = document.querySelector("#lead");
const unitButtons = [...document.querySelectorAll("#units button")];

let view = null;
let unit = "csi";
let heardAt = null;
let timer = null;
let asking = false;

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
    label.textContent = duration(view.history.lead_s);
  }
  showTrend();
}

function showTrend() {
  if (!view) return;
  const isKnown = (name) => name === "csi" || view.history.came[name].some((v) => v != null);
  if (!isKnown(unit)) unit = "csi";
  for (const button of unitButtons) {
    button.hidden = !isKnown(button.value);
    button.setAttribute("aria-pressed", button.value === unit);
  }
  document.querySelector("#units").hidden = !isKnown("ghi_w_m2");
  showChart(view, unit);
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

slider.addEventListener("input", poll);
for (const button of unitButtons) {
  button.addEventListener("click", () => {
    unit = button.value;
    showTrend();
  });
}
new ResizeObserver(showTrend).observe(document.querySelector("#plot"));
document.addEventListener("visibilitychange", () => {
  // A phone that wakes must not show the old forecast as current while it waits for the new one.
  if (document.hidden) document.body.classList.add("offline");
  else poll();
});
poll();

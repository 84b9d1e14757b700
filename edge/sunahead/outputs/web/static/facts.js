// Everything on the page that is words or figures.

import { NONE, compass, duration, html, irradiance, percent, power, styled } from "./format.js";

const STATUS_TONES = { ok: "good", degraded: "warn", no_sun: "warn", stale: "bad" };

export function showHeadline(status, { tone, what, todo }) {
  const pill = document.querySelector("#status");
  pill.textContent = status.replace("_", " ");
  pill.className = STATUS_TONES[status] ?? tone;
  document.querySelector("#headline").className = tone;
  document.querySelector("#headline h1").textContent = what;
  document.querySelector("#headline p").textContent = todo;
  document.title = `${what} · ${document.querySelector("#site").textContent}`;
}

export function showFacts({ forecast, headline, notes, method, release, site, clock }) {
  document.querySelector("#site").textContent = site;
  showHeadline(forecast.status, headline);
  document.querySelector("#notes").replaceChildren(...notes.map(noteItem));
  document.querySelector("#release").textContent = `sunahead ${release}, method ${method}`;
  document.querySelector("#clock").textContent = clock ?? "";
  showRows("#figures", forecast.csi.length ? figures(forecast) : []);
  showRows("#conditions", conditions(forecast));
  showRows("#skill", skill(forecast));
  showRows("#timing", timing(forecast));
}

function noteItem({ tone, what, todo }) {
  return styled(tone, html("li", html("strong", what), " ", todo));
}

export function showRows(list, rows) {
  const items = rows.filter(Boolean).map(([name, value]) =>
    html("div", html("dt", name), html("dd", value)),
  );
  document.querySelector(list).replaceChildren(...items);
}

function figures(forecast) {
  const window = duration(forecast.window_s);
  const [watts, light] = [forecast.ac_w.expected[0], forecast.ghi_w_m2.expected[0]];
  const last =
    forecast.reference.kind === "ac_power" ? ["Metered power", power(forecast.reference.value)]
    : watts != null ? ["Modelled power", power(watts)]
    : light != null ? ["Modelled GHI", irradiance(light)]
    : ["Cloud cover", percent(forecast.cloud_cover)];
  return [
    ["Direct sun now", percent(forecast.csi[0])],
    [`Lowest in ${window}`, percent(forecast.window_min_csi)],
    [`Shade risk, ${window}`, percent(forecast.window_p_shade)],
    last,
  ];
}

function conditions(forecast) {
  const { sun_elevation_deg: elevation, sun_azimuth_deg: azimuth, wind_from_deg: wind } = forecast;
  const { window_min_ac_w: lowest, window_min_ac_p10_w: cautious } = forecast;
  const window = duration(forecast.window_s);
  return [
    ["Cloud cover", percent(forecast.cloud_cover)],
    ["View ahead", duration(forecast.horizon_s)],
    lowest != null && [`Least power in ${window}, modelled`, power(lowest)],
    cautious != null && ["The same, cautious", power(cautious)],
    wind != null && ["Clouds come from", compass(wind)],
    elevation != null && ["Sun", `${Math.round(elevation)}° up, ${compass(azimuth)}`],
    elevation != null && ["Clear-sky GHI", irradiance(forecast.ghi_w_m2.clear[0])],
    forecast.oriented != null && ["Camera orientation", forecast.oriented ? "fitted" : "learning"],
    forecast.calibrated_s > 0 && ["Reference learned", duration(forecast.calibrated_s)],
  ];
}

function skill(forecast) {
  const rows = (scores, suffix) =>
    Object.entries(scores).map(([lead, score]) => [
      `${duration(Number(lead))} ahead${suffix}`,
      score == null ? "not yet" : percent(score),
    ]);
  const hasReference = Object.values(forecast.reference_skill).some((score) => score != null);
  return [
    ...rows(forecast.skill, ""),
    ...(hasReference ? rows(forecast.reference_skill, ", at the plant") : []),
  ];
}

function timing({ age_s: age, health }) {
  const ms = (seconds) => (seconds == null ? NONE : Math.round(seconds * 1000));
  return [
    ["Picture's age", duration(age)],
    ["Work per picture", `${ms(health.cycle_s)} of ${ms(health.budget_s)} ms`],
    ["Missed deadlines", health.missed_deadlines],
    ["Dropped pictures", health.dropped_frames],
    ["Bad pictures", health.bad_frames],
    ["Reconnections", health.reconnects],
  ];
}

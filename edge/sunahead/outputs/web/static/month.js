// One month as a calendar, with each day's sunshine and how well its shadings were warned of.

import { dateInWords, hours, html, styled, svg } from "./format.js";
import { brokenArea } from "./plot.js";

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const NOTABLE_GAP = 1 / 15; // Of a quarter of an hour.

export function showMonth({ days }) {
  const blanks = (new Date(`${days[0].day}T12:00Z`).getUTCDay() + 6) % 7;
  // Every day is drawn over the same hours, so that days can be compared.
  const lit = days.flatMap(({ csi, unjudged }) =>
    csi.flatMap((value, step) => (value != null || unjudged[step] ? step : [])),
  );
  const steps = lit.length ? [Math.min(...lit), Math.max(...lit)] : [0, 1];
  document.querySelector("#month-view").hidden = false;
  document.querySelector("#calendar").replaceChildren(
    ...WEEKDAYS.map((name) => styled("weekday", html("span", name))),
    ...Array.from({ length: blanks }, () => html("span")),
    ...days.map((day) => cell(day, steps)),
  );
}

function cell(day, steps) {
  const number = html("strong", Number(day.day.slice(8)));
  if (!day.minutes && !day.unjudged_s) return styled("blank", html("span", number));
  const { shadings, shadings_warned: warned, shadings_unjudged: unjudged, false_warnings: alarms } = day;
  const count = `${shadings ? `${warned}/${shadings}` : ""}${unjudged || !day.judged_s ? " ?" : ""}`;
  const bar = outcomes({ warned, missed: shadings - warned, unjudged, false: alarms });
  const link = html("a", number, styled("score", html("span", count)), sunshine(day, steps), bar);
  link.href = `#day/${day.day}`;
  link.title =
    `${dateInWords(day.day, { day: "numeric", month: "long" })}. ` +
    `Shadings: ${shadings + unjudged}. Warned of: ${warned}. False alarms: ${alarms}. ` +
    `Not judged: ${hours(day.unjudged_s)}.`;
  return link;
}

// An empty chart would look like deep shade, so time with no value is striped.
function sunshine({ csi, unjudged }, [first, last]) {
  const steps = last + 1 - first;
  const scale = { point: ([step, value]) => [step + 0.5 - first, 100 - 100 * value], floor: 100 };
  const box = { viewBox: `0 0 ${steps} 100`, preserveAspectRatio: "none" };
  const d = brokenArea(csi.map((value, step) => [step, value]), scale, 0.5);
  const gaps = [];
  csi.slice(first, last + 1).forEach((value, at) => {
    if (value != null && unjudged[first + at] < NOTABLE_GAP) return;
    if (gaps.at(-1)?.[1] === at) gaps.at(-1)[1] = at + 1;
    else gaps.push([at, at + 1]);
  });
  const marks = gaps.map(([start, end]) => {
    const mark = styled("key-blank", html("i"));
    Object.assign(mark.style, { left: `${(100 * start) / steps}%`, width: `${(100 * (end - start)) / steps}%` });
    return mark;
  });
  const chart = svg("svg", { ...box, "aria-hidden": true }, svg("path", { class: "sunshine", d }));
  return styled("profile", html("span", chart, ...marks));
}

function outcomes(counts) {
  const parts = Object.entries(counts).map(([outcome, count]) => {
    const part = styled(outcome, html("span"));
    part.style.flexGrow = count;
    return part;
  });
  return styled("outcomes", html("span", ...parts));
}

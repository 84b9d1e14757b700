// One month as a calendar, with each day's sunshine and how well its shadings were warned of.

import { dateInWords, html, styled, svg } from "./format.js";
import { brokenArea } from "./plot.js";

const WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];

export function showMonth({ days }) {
  const blanks = (new Date(`${days[0].day}T12:00Z`).getUTCDay() + 6) % 7;
  // Every day is drawn over the same hours, so that days can be compared.
  const lit = days.flatMap(({ csi }) => csi.flatMap((value, step) => (value == null ? [] : step)));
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
  if (!day.minutes) return styled("blank", html("span", number));
  const { shadings, shadings_warned: warned, false_warnings: alarms } = day;
  const score = styled("score", html("span", shadings ? `${warned}/${shadings}` : ""));
  const link = html("a", number, score, sunshine(day.csi, steps), outcomes(warned, shadings, alarms));
  link.href = `#day/${day.day}`;
  link.title =
    `${dateInWords(day.day, { day: "numeric", month: "long" })}. ` +
    `Shadings: ${shadings}. Warned of: ${warned}. False alarms: ${alarms}.`;
  return link;
}

function sunshine(csi, [first, last]) {
  const scale = { point: ([step, value]) => [step - first, 100 - 100 * value], floor: 100 };
  const box = { viewBox: `0 0 ${Math.max(1, last - first)} 100`, preserveAspectRatio: "none" };
  const d = brokenArea(csi.map((value, step) => [step, value]), scale);
  return svg("svg", { ...box, "aria-hidden": true }, svg("path", { class: "sunshine", d }));
}

function outcomes(warned, shadings, alarms) {
  const counts = Object.entries({ warned, missed: shadings - warned, false: alarms });
  const parts = counts.map(([outcome, count]) => {
    const part = styled(outcome, html("span"));
    part.style.flexGrow = count;
    return part;
  });
  return styled("outcomes", html("span", ...parts));
}

import { chart } from "./chart.js";
import { badge, byId, html, show } from "./dom.js";
import { bytes, compact, count, duration, moment, value, whole } from "./format.js";

const MOST_GROUPS = 12;

export const hasOutputs = (status) => ["met", "missed", "uncertified", "done"].includes(status);

/** The bound's comparison is the last in a requirement's text; a slice may hold others. */
const isUpper = (text) => !/[>≥][^<>≤≥]*$/u.test(text);

const verdict = (measurement) => badge(measurement.met ? "met" : "missed");

/** Until there is a model, a value is only that of the latest check, and no verdict. */
const standing = (measurement) => badge(measurement.met ? "within" : "outside");

function reading(label, number, mark) {
  return html("span", { class: "reading" }, html("span", { class: "muted" }, label), html("b", {}, value(number)), mark);
}

function groupTable(groups) {
  const cell = (text) => html("td", {}, text);
  const row = (group) =>
    html("tr", {}, html("th", { scope: "row" }, html("bdi", {}, group.name)), cell(whole(group.rows)), cell(value(group.value)));
  return html(
    "table",
    {},
    groups.length > MOST_GROUPS &&
      html("caption", {}, `The first ${MOST_GROUPS} of ${count(groups.length, "group")}; the report has more.`),
    html("thead", {}, html("tr", {}, ["Group", "Training rows", "Value"].map((name) => html("th", { scope: "col" }, name)))),
    html("tbody", {}, groups.slice(0, MOST_GROUPS).map(row)),
  );
}

function figure(title, readings, history, column, bound, groups = []) {
  const [steps, values] = [history.get("step") ?? [], history.get(column) ?? []];
  return html(
    "figure",
    { id: column },
    html("figcaption", {}, html("h3", {}, title), readings),
    values.length > 0 && chart(`${title}, step by step`, steps, values, bound),
    groups.length > 0 && groupTable(groups),
  );
}

function objectiveFigure({ name, maximize, train, test }, history, final) {
  const readings = [train !== undefined && reading(final ? "train" : "latest", train), test !== undefined && reading("test", test)];
  return figure(`${maximize ? "maximize" : "minimize"} ${name}`, readings, history, "objective");
}

function requirementFigure({ text, bound, train, test }, index, history, final) {
  const readings = [
    train && (final ? reading("train", train.value, verdict(train)) : reading("latest", train.value, standing(train))),
    test && reading("test", test.value, verdict(test)),
  ];
  return figure(text, readings, history, `requirement_${index + 1}`, { value: bound, upper: isUpper(text) }, train?.groups);
}

function facts(summary, job) {
  const known = [
    ["Kind", summary.kind],
    ["Steps", !summary.kind && whole(job.steps)],
    ["Rows read", job.read && whole(job.read.rows)],
    ["Data read", job.read && [job.read.bytes, job.read.totalBytes].filter(Number.isFinite).map(bytes).join(" of ")],
    ["Data passes", job.method && compact(job.dataPasses)],
    ["Time", job.seconds && duration(job.seconds.total)],
    ["Method", job.method],
    ["Training rows", job.data && whole(job.data.trainRows)],
    ["Owner", summary.owner],
    ["Priority", summary.priority && whole(summary.priority)],
    ["Recoveries", summary.recoveries > 0 && whole(summary.recoveries)],
  ].filter(([, text]) => text);
  return known.map(([term, text]) => html("div", {}, html("dt", {}, term), html("dd", {}, text)));
}

/** Shows a job from its line in the list, its status document and its history. */
export function showJob(summary, job, history) {
  const [running, final] = [job.status === "running", hasOutputs(job.status)];
  show(byId("job-name"), summary.name);
  show(byId("job-status"), badge(job.status));
  show(byId("job-line"), [summary.id, `submitted ${moment(summary.submitted)}`, !final && job.phase].filter(Boolean).join(" · "));

  byId("cancel").hidden = !running && job.status !== "queued";
  byId("delete").hidden = running;
  byId("resume").hidden = !["cancelled", "failed"].includes(job.status);
  byId("report").hidden = !final || summary.kind === "predict";
  byId("download").hidden = !final || Boolean(summary.kind);
  const [done, total] = job.read ? [job.read.bytes, job.read.totalBytes] : [job.steps, job.stepLimit];
  byId("progress").hidden = !running || !total;
  byId("progress").value = total ? done / total : 0;

  show(
    byId("notes"),
    job.error && html("p", { class: "notice" }, job.error),
    (job.warnings ?? []).map((warning) => html("p", { class: "notice mild" }, warning)),
  );
  show(byId("facts"), facts(summary, job));
  show(
    byId("curves"),
    job.objective && objectiveFigure(job.objective, history, final),
    job.requirements.map((requirement, index) => requirementFigure(requirement, index, history, final)),
  );
}

import { chart } from "./chart.js";
import { badge, byId, html, show } from "./dom.js";
import { bytes, chance, compact, count, duration, moment, value, whole } from "./format.js";

const MOST_GROUPS = 12;
const TRAINING_OUTPUTS = ["model.json", "result.json", "history.csv", "report.html"];

export const hasOutputs = (status) => ["met", "unproven", "missed", "uncertified", "done"].includes(status);

/** The bound's comparison is the last in a requirement's text; a slice may hold others. */
const isUpper = (text) => !/[>≥][^<>≤≥]*$/u.test(text);

/** Only the job's status is a verdict. A value on some rows is just within its bound or outside it. */
const standing = (measurement) => badge(measurement.met ? "within" : "outside");

function reading(label, number, mark) {
  return html("span", { class: "reading" }, html("span", { class: "muted" }, label), html("b", {}, value(number)), mark);
}

function groupTable(groups, rows) {
  const cell = (text) => html("td", {}, text);
  const row = (group) =>
    html("tr", {}, html("th", { scope: "row" }, html("bdi", {}, group.name)), cell(whole(group.rows)), cell(value(group.value)));
  return html(
    "table",
    {},
    groups.length > MOST_GROUPS &&
      html("caption", {}, `The first ${MOST_GROUPS} of ${count(groups.length, "group")}; the report has more.`),
    html("thead", {}, html("tr", {}, ["Group", rows, "Value"].map((name) => html("th", { scope: "col" }, name)))),
    html("tbody", {}, groups.slice(0, MOST_GROUPS).map(row)),
  );
}

function figure(title, readings, history, column, bound, table) {
  const [steps, values] = [history.get("step") ?? [], history.get(column) ?? []];
  return html(
    "figure",
    { id: column },
    html("figcaption", {}, html("h3", {}, title), readings),
    values.length > 0 && chart(`${title}, step by step`, steps, values, bound),
    table,
  );
}

/** `words` says what a value on the job's own rows, and those rows, are called. */
function objectiveFigure({ name, maximize, train, test }, history, words) {
  const readings = [train !== undefined && reading(words.value, train), test !== undefined && reading("test", test)];
  return figure(words.objective ?? `${maximize ? "maximize" : "minimize"} ${name}`, readings, history, "objective");
}

function requirementFigure(requirement, index, history, words) {
  const { text, bound, train, test, certificate } = requirement;
  const readings = [
    train && reading(words.value, train.value, standing(train)),
    test && reading("test", test.value, standing(test)),
    requirement.chance !== undefined && html("span", { class: "reading" }, `${chance(requirement.chance)} on new rows`),
    certificate && reading("limit", certificate.limit, badge(certificate.certified ? "certified" : "uncertified")),
  ];
  const table = train?.groups.length > 0 && groupTable(train.groups, words.rows);
  return figure(text, readings, history, `requirement_${index + 1}`, { value: bound, upper: isUpper(text) }, table);
}

function answer({ tone, headline, lines }) {
  return html("section", { class: `notice ${tone}` }, html("h3", {}, headline), lines.map((line) => html("p", {}, line)));
}

function facts(summary, job, words) {
  const known = [
    ["Kind", summary.kind],
    ["Steps", !summary.kind && whole(job.steps)],
    ["On new rows", job.chance !== undefined && chance(job.chance)],
    ["Rows read", job.read && whole(job.read.rows)],
    ["Data read", job.read && [job.read.bytes, job.read.totalBytes].filter(Number.isFinite).map(bytes).join(" of ")],
    ["Data passes", job.method && compact(job.dataPasses)],
    ["Time", job.seconds && duration(job.seconds.total)],
    ["Method", job.method],
    [words.rows, job.data && whole(job.data.trainRows)],
    ["Owner", summary.owner],
    ["Priority", summary.priority && whole(summary.priority)],
    ["Recoveries", summary.recoveries > 0 && whole(summary.recoveries)],
  ].filter(([, text]) => text);
  return known.map(([term, text]) => html("div", {}, html("dt", {}, term), html("dd", {}, text)));
}

/** Cancel and Resume keep their places, so that a second click on one cannot land on the other. */
function showActions(summary, job) {
  const [final, stopped] = [hasOutputs(job.status), ["cancelled", "failed"].includes(job.status)];
  byId("actions").hidden = Boolean(summary.hidden);
  byId("cancel").hidden = byId("resume").hidden = final;
  byId("cancel").ariaDisabled = stopped;
  byId("resume").ariaDisabled = !stopped;
  byId("delete").ariaDisabled = job.status === "running";
  byId("report").hidden = !final || summary.kind === "predict";
  byId("download").hidden = !final || Boolean(summary.kind);

  const files = final && !summary.hidden ? (job.outputs ?? (summary.kind ? [] : TRAINING_OUTPUTS)) : [];
  byId("outputs").hidden = files.length === 0;
  show(byId("files"), files.map((file) => html("button", { type: "button", "data-file": file }, file)));
}

/** Shows a job from its line in the list, its status document and its history. */
export function showJob({ summary, job, history, fault }) {
  const final = hasOutputs(job.status);
  const words =
    summary.kind === "audit"
      ? { value: "value", rows: "Rows", objective: job.objective?.name }
      : { value: final ? "train" : "latest", rows: "Training rows" };
  show(byId("job-name"), summary.name);
  show(byId("job-status"), badge(job.status));
  show(byId("job-line"), [summary.id, `submitted ${moment(summary.submitted)}`, !final && job.phase].filter(Boolean).join(" · "));
  showActions(summary, job);

  const [done, total] = job.read ? [job.read.bytes, job.read.totalBytes] : [job.steps, job.stepLimit];
  byId("progress").hidden = job.status !== "running" || !total;
  byId("progress").value = total ? done / total : 0;

  show(
    byId("notes"),
    [fault, job.error].map((error) => error && html("p", { class: "notice" }, error)),
    summary.hidden && html("p", { class: "notice unsure" }, "Only its owner or an administrator can open this job."),
    job.answer && answer(job.answer),
    (job.warnings ?? []).map((warning) => html("p", { class: "notice unsure" }, warning)),
  );
  show(byId("facts"), facts(summary, job, words));
  show(
    byId("curves"),
    job.objective && objectiveFigure(job.objective, history, words),
    job.requirements.map((requirement, index) => requirementFigure(requirement, index, history, words)),
  );
}

import { badge, byId, html, show } from "./dom.js";
import { bytes, chance, count, moment } from "./format.js";

/** A cluster may hold thousands of jobs; the filter reaches the older ones. */
const MOST_LISTED = 100;

const muted = (text) => html("span", { class: "muted" }, text);

function jobRow(job, selectedId) {
  const link = html(
    "a",
    { href: `#${job.id}`, "aria-current": job.id === selectedId },
    html("bdi", { class: "name", title: job.name }, job.name),
    badge(job.status),
    muted(moment(job.submitted)),
    muted(job.place ? `place ${job.place}` : (job.kind ?? (job.chance === undefined ? count(job.steps, "step") : chance(job.chance)))),
  );
  return html("li", {}, link);
}

function siloRow(silo, jobs) {
  const nameOf = (id) => html("bdi", { class: "name" }, jobs.find((job) => job.id === id)?.name ?? id);
  const ids = new Set([...silo.coordinates, ...silo.shards.map((held) => held.job)]);
  const roles = (id) => [
    ...(silo.coordinates.includes(id) ? ["coordinator"] : []),
    ...silo.shards.filter((held) => held.job === id).map((held) => count(held.count, "shard")),
  ];
  return html(
    "li",
    {},
    html("bdi", { class: "name" }, silo.name),
    badge(silo.status),
    muted(silo.address),
    muted(ids.size === 0 ? "idle" : bytes(silo.shards.reduce((sum, held) => sum + held.bytes, 0))),
    [...ids].map((id) => html("div", { class: "held" }, nameOf(id), muted(roles(id).join(", ")))),
  );
}

/** The jobs, newest first. */
export function showJobs(jobs, selectedId) {
  const wanted = byId("filter").value.trim().toLowerCase();
  const words = (job) => [job.name, job.id, job.owner, job.status].join(" ").toLowerCase();
  const matching = jobs.filter((job) => words(job).includes(wanted)).reverse();
  show(byId("jobs"), matching.slice(0, MOST_LISTED).map((job) => jobRow(job, selectedId)));
  show(
    byId("jobs-note"),
    matching.length === 0 && "None.",
    matching.length > MOST_LISTED && `And ${count(matching.length - MOST_LISTED, "older job")}.`,
  );
}

export function showSilos(silos, jobs) {
  const having = (items, status) => items.filter((item) => item.status === status).length;
  show(byId("silos"), silos.map((silo) => siloRow(silo, jobs)));
  show(
    byId("summary"),
    `${count(having(silos, "active"), "silo")} · ${having(jobs, "running")} running · ${having(jobs, "queued")} queued`,
  );
}

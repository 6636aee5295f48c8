import { api, token } from "./api.js";
import { showJobs, showSilos } from "./cluster-view.js";
import { byId, notify, show } from "./dom.js";
import { hasOutputs, showJob } from "./job-view.js";
import { download, openReport } from "./outputs.js";

const POLL_MS = 1000;

let jobs = [];

/** The job on the page: {summary, job, history}. */
let shown;

/** Counts refreshes, so that a slow one cannot overwrite a later one. */
let turn = 0;
let timer;

/** The job that the address names. With none named, the one on the page stays, and at first it is the newest. */
function selected() {
  const find = (id) => jobs.find((job) => job.id === id);
  return location.hash.length > 1 ? find(location.hash.slice(1)) : (find(shown?.summary.id) ?? jobs.at(-1));
}

async function load(summary) {
  const same = shown?.summary.id === summary.id;
  if (same && hasOutputs(shown.job.status)) {
    return shown;
  }
  const job = await api.status(summary.id).catch((error) => {
    if (error.status !== 403) {
      throw error;
    }
    return { status: summary.status, steps: summary.steps, requirements: [], warnings: [error.message], forbidden: true };
  });
  if (job.forbidden) {
    return { summary, job, history: new Map() };
  }
  const history = await api.history(summary.id);

  // A job that is stopped, or between coordinators, has no history to give. Its last curves say more than none.
  return same && !history.has("step")
    ? { summary, job: { objective: shown.job.objective, ...job, requirements: shown.job.requirements }, history: shown.history }
    : { summary, job, history };
}

function render(silos) {
  showJobs(jobs, shown?.summary.id);
  showSilos(silos, jobs);
  if (shown) {
    showJob(shown.summary, shown.job, shown.history);
  }
  show(byId("empty-title"), jobs.length === 0 ? "No jobs yet" : "There is no such job");
  byId("job").hidden = !shown;
  byId("empty").hidden = Boolean(shown);
  byId("cluster").hidden = false;
  byId("sign-in").hidden = true;
  byId("sign-out").hidden = !token.get();
}

function askForToken() {
  byId("refused").hidden = !token.get();
  token.clear();
  byId("cluster").hidden = byId("sign-out").hidden = byId("outage").hidden = true;
  byId("sign-in").hidden = false;
  byId("token").focus();
}

async function refresh() {
  const mine = ++turn;
  clearTimeout(timer);
  try {
    const [listed, silos] = await Promise.all([api.jobs(), api.silos()]);
    jobs = listed;
    const summary = selected();
    const loaded = summary && (await load(summary));
    if (mine === turn) {
      // The question must not come to be about another job.
      if (loaded?.summary.id !== shown?.summary.id) {
        byId("delete-question").close();
      }
      shown = loaded;
      render(silos);
      notify(byId("outage"), "");
    }
  } catch (error) {
    if (mine === turn && error.status === 401) {
      askForToken();
      return;
    }
    if (mine === turn) {
      notify(byId("outage"), `${error.message} What is shown may be out of date; trying again.`);
    }
  }
  if (mine === turn && !document.hidden) {
    timer = setTimeout(refresh, POLL_MS);
  }
}

/** Has a button act on the job that is shown. */
function onPress(name, act) {
  const button = byId(name);
  button.addEventListener("click", async () => {
    button.disabled = true;
    const failure = await act(shown.summary.id).then(() => "", (error) => error.message);
    notify(byId("action-error"), failure);
    button.disabled = false;
    await refresh();
  });
}

onPress("cancel", api.cancel);
onPress("resume", api.resume);
byId("delete").addEventListener("click", () => byId("delete-question").showModal());
byId("keep").addEventListener("click", () => byId("delete-question").close());
onPress("confirm-delete", async (id) => {
  byId("delete-question").close();
  await api.delete(id);
  history.replaceState(null, "", location.pathname);
});
onPress("report", openReport);
onPress("download", (id) => download(id, "model.json"));

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(byId("token").value.trim());
  event.target.reset();
  refresh();
});
byId("sign-out").addEventListener("click", () => {
  token.clear();
  location.reload();
});
byId("filter").addEventListener("input", () => showJobs(jobs, shown?.summary.id));
addEventListener("hashchange", () => {
  // The buttons must not act on the job that was shown before.
  byId("delete-question").close();
  byId("job").hidden = true;
  notify(byId("action-error"), "");
  refresh();
});
document.addEventListener("visibilitychange", () => !document.hidden && byId("sign-in").hidden && refresh());

show(byId("example"), `distopt train job.yaml --cluster ${new URL(".", location.href).href}`);
refresh();

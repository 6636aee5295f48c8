import { api, token } from "./api.js";
import { showJobs, showSilos } from "./cluster-view.js";
import { byId, html, keepingFocus, notify, show } from "./dom.js";
import { hasOutputs, showJob } from "./job-view.js";
import { download, openReport } from "./outputs.js";

const POLL_MS = 1000;
const REFUSED_KEY = "distopt.refused";
const CHECKS = {
  member: "This silo is joining or leaving its cluster.",
  redis: "This silo cannot write to Redis, so new jobs are refused and lost silos are not replaced.",
  store: "This silo cannot write to the store, so jobs wait.",
};

let jobs = [];

/** The job on the page: {summary, job, history}, and `fault` if part of it could not be loaded. */
let shown;

/** Counts refreshes, so that a slow one cannot overwrite a later one. */
let turn = 0;
let timer;

/** The job that the address names. With none named, the one on the page stays, and at first it is the newest that the user may open. */
function selected() {
  const find = (id) => jobs.find((job) => job.id === id);
  const newest = jobs.findLast((job) => !job.hidden) ?? jobs.at(-1);
  return location.hash.length > 1 ? find(location.hash.slice(1)) : (find(shown?.summary.id) ?? newest);
}

async function load(summary) {
  const same = shown?.summary.id === summary.id;
  const listed = { summary, job: { status: summary.status, steps: summary.steps, requirements: [] }, history: new Map() };
  if (summary.hidden) {
    return listed;
  }
  if (same && !shown.fault && hasOutputs(shown.job.status)) {
    return shown;
  }

  // In this order, so that a job that has ended has its whole history. A failure concerns this job alone.
  const loaded = { ...listed };
  try {
    loaded.job = await api.status(summary.id);
    loaded.history = await api.history(summary.id);
  } catch (error) {
    loaded.fault = error.message;
  }

  // A job between coordinators has nothing to show. Its last curves say more than none.
  const isBetween = same && !summary.kind && !hasOutputs(loaded.job.status) && !loaded.history.has("step");
  const { objective, requirements } = isBetween ? shown.job : loaded.job;
  return { ...loaded, job: { ...loaded.job, objective, requirements }, history: isBetween ? shown.history : loaded.history };
}

function render(silos) {
  showJobs(jobs, shown?.summary.id);
  showSilos(silos, jobs);
  if (shown) {
    showJob(shown);
  }
  show(byId("empty-title"), jobs.length === 0 ? "No jobs yet" : "There is no such job");
  byId("job").hidden = !shown;
  byId("empty").hidden = Boolean(shown);
  byId("cluster").hidden = false;
  byId("sign-in").hidden = true;
  byId("sign-out").hidden = !token.get();
}

/** Loading the page anew is the sure way to keep nothing of one user for the next. */
function signOut() {
  token.clear();
  history.replaceState(null, "", location.pathname);
  location.reload();
}

function askForToken() {
  if (token.get() || !byId("cluster").hidden) {
    sessionStorage.setItem(REFUSED_KEY, "true");
    signOut();
    return;
  }
  byId("refused").hidden = !sessionStorage.getItem(REFUSED_KEY);
  sessionStorage.removeItem(REFUSED_KEY);
  notify(byId("outage"), "");
  byId("sign-in").hidden = false;
  byId("token").focus();
}

async function refresh() {
  const mine = ++turn;
  clearTimeout(timer);
  try {
    const [listed, silos, failing] = await Promise.all([api.jobs(), api.silos(), api.failingChecks()]);
    jobs = listed;
    const summary = selected();
    const loaded = summary && (await load(summary));
    if (mine === turn) {
      // The question must not come to be about another job.
      if (loaded?.summary.id !== shown?.summary.id) {
        byId("delete-question").close();
      }

      // An action's error is out of date once the job or the cluster has changed.
      if (loaded?.job.status !== shown?.job.status || (!byId("outage").hidden && failing.length === 0)) {
        notify(byId("action-error"), "");
      }
      shown = loaded;
      keepingFocus(() => render(silos), heading);
      notify(byId("outage"), failing.map((check) => CHECKS[check] ?? check).join(" "));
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

const heading = () => byId(shown ? "job-title" : "empty-title");

/** Does something to the job that is shown. A button is only marked as disabled, since a disabled one would lose the focus. */
async function press(button, act) {
  if (button.ariaDisabled === "true" || button.ariaBusy) {
    return;
  }
  button.ariaBusy = "true";
  notify(byId("action-error"), await act(shown.summary.id).then(() => "", (error) => error.message));
  await refresh();
  button.ariaBusy = null;
}

const onPress = (name, act) => byId(name).addEventListener("click", () => press(byId(name), act));

onPress("cancel", api.cancel);
onPress("resume", api.resume);
onPress("delete", async (id) => {
  const name = html("bdi", { class: "name" }, shown.summary.name);
  show(byId("delete-text"), "Delete ", name, ` (${id}), its outputs and the data that only it uses?`);
  byId("delete-question").showModal();
});
byId("keep").addEventListener("click", () => byId("delete-question").close());
onPress("confirm-delete", async (id) => {
  byId("delete-question").close();
  heading().focus();
  await api.delete(id);
  history.replaceState(null, "", location.pathname);
});
onPress("report", (id) => openReport(id, "report.html"));
onPress("download", (id) => download(id, "model.json"));
byId("files").addEventListener("click", ({ target }) => {
  const { file } = target.dataset;
  if (file) {
    press(target, (id) => (file.endsWith(".html") ? openReport : download)(id, file));
  }
});

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set(byId("token").value.trim());
  event.target.reset();
  refresh();
});
byId("sign-out").addEventListener("click", signOut);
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

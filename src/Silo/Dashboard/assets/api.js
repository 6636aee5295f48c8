// Calls to the silo. Paths are relative, so the dashboard also works behind a proxy that adds a prefix.

const TOKEN_KEY = "distopt.token";

/** A silo that is frozen keeps its connections open, so only a deadline shows it. Asking another silo takes it 3 s at most. */
const POLL_DEADLINE_MS = 6000;

export class ApiError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  set: (text) => sessionStorage.setItem(TOKEN_KEY, text),
  clear: () => sessionStorage.removeItem(TOKEN_KEY),
};

async function call(path, options = {}) {
  const headers = token.get() ? { Authorization: `Bearer ${token.get()}` } : {};
  const response = await fetch(`api/${path}`, { ...options, headers }).catch(() => {
    throw new ApiError(0, "The silo does not answer.");
  });
  if (!response.ok) {
    const problem = await response.json().catch(() => ({}));
    throw new ApiError(response.status, problem.detail ?? `The silo answered with status ${response.status}.`);
  }
  return response;
}

const poll = (path) => call(path, { signal: AbortSignal.timeout(POLL_DEADLINE_MS) });
const json = async (path) => (await poll(path)).json();
const job = (id) => `jobs/${encodeURIComponent(id)}`;

/** history.csv as columns by name. An undefined rate is NaN. */
function columns(csv) {
  const [names, ...rows] = csv.trim().split("\n").map((line) => line.split(","));
  return new Map(names.map((name, column) => [name, rows.map((row) => parseFloat(row[column]))]));
}

export const api = {
  jobs: async () => (await json("jobs")).jobs,
  silos: async () => (await json("silos")).silos,
  failingChecks: async () => (await json("health")).failing,
  status: (id) => json(job(id)),
  history: async (id) => columns(await (await poll(`${job(id)}/history`)).text()),
  output: async (id, file) => (await call(`${job(id)}/outputs/${file}`)).blob(),
  cancel: (id) => call(`${job(id)}/cancel`, { method: "POST" }),
  resume: (id) => call(`${job(id)}/resume`, { method: "POST" }),
  delete: (id) => call(job(id), { method: "DELETE" }),
};

import { api } from "./api.js";
import { byId, html } from "./dom.js";

const LINK_LIFETIME_MS = 60_000;

export async function download(id, file) {
  // As plain bytes: a blob's address belongs to this origin, so it must never be one that a browser would render.
  const address = URL.createObjectURL(new Blob([await api.output(id, file)], { type: "application/octet-stream" }));
  html("a", { href: address, download: file.replace("/", "-") }).click();
  setTimeout(() => URL.revokeObjectURL(address), LINK_LIFETIME_MS);
}

/** What a link in a report may lead to: another output of its job. */
const OUTPUT = /^(bound-[-0-9.]+\/)?[a-z][-a-z0-9]*\.[a-z]+$/u;

/** The report in the viewer: {id, file, frame}. */
let open;

/** Shows a report in a sandboxed frame, which can reach neither this page nor its token. */
export async function openReport(id, file) {
  const report = await (await api.output(id, file)).text();
  const frame = html("iframe", { sandbox: "allow-scripts", src: "assets/report-frame.html", title: "Report" });

  // A sandbox's origin has no name, so the message cannot be addressed more narrowly.
  frame.addEventListener("load", () => frame.contentWindow.postMessage(report, "*"), { once: true });
  open?.frame.remove();
  open = { id, file, frame };
  byId("viewer").append(frame);
  if (!byId("viewer").open) {
    byId("viewer").showModal();
  }
  byId("close-viewer").focus();
}

byId("save-report").addEventListener("click", () => download(open.id, open.file));
byId("close-viewer").addEventListener("click", () => byId("viewer").close());
byId("viewer").addEventListener("close", () => open.frame.remove());

// Keys and clicks in the frame never reach this page, so the frame reports Escape and its links.
addEventListener("message", ({ source, data }) => {
  if (source !== open?.frame.contentWindow) {
    return;
  }
  if (data.escape) {
    byId("viewer").close();
    return;
  }
  const file = new URL(data.link, `file:///${open.file}`).pathname.slice(1);
  if (OUTPUT.test(file)) {
    (file.endsWith(".html") ? openReport : download)(open.id, file);
  }
});

// Runs in a sandbox with an origin of its own. The dashboard fetches a report with its token and hands over only the text.
// Scripts in parsed text never run, and the frame's policy blocks inline handlers and all requests.
addEventListener("message", (event) => {
  if (event.source === parent && event.origin === location.origin) {
    document.documentElement.replaceWith(new DOMParser().parseFromString(event.data, "text/html").documentElement);
  }
});

addEventListener("keydown", (event) => event.key === "Escape" && parent.postMessage({ escape: true }, location.origin));

// The frame has no network, so the dashboard follows a link to another of the job's outputs.
addEventListener("click", (event) => {
  const link = event.target.closest("a")?.getAttribute("href");
  if (link && !link.startsWith("#")) {
    event.preventDefault();
    parent.postMessage({ link }, location.origin);
  }
});

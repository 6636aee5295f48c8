// Elements are built from nodes and text, never from markup, so a job's or a group's name is always text.

export const byId = (id) => document.getElementById(id);

/** Spells out the characters that change the direction of the text around them, such as U+202E. */
const inert = (text) => `${text}`.replace(/[\u202a-\u202e\u2066-\u2069]/gu, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`);

const nodes = (children) => children.flat().filter(Boolean).map((child) => (child instanceof Node ? child : new Text(inert(child))));

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, inert(value));
  }
  element.append(...nodes(children));
  return element;
}

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const badge = (word) => html("span", { class: `badge ${word}` }, word);

/** Makes an element's children match the given ones. It changes only what differs, so focus, clicks and selections survive. */
export function show(parent, ...children) {
  const wanted = nodes(children);
  wanted.forEach((node, index) => {
    const old = parent.childNodes[index];
    if (!old) {
      parent.append(node);
    } else if (node instanceof Element && old.cloneNode().isEqualNode(node.cloneNode())) {
      show(old, ...node.childNodes);
    } else if (!old.isEqualNode(node)) {
      old.replaceWith(node);
    }
  });
  while (parent.childNodes.length > wanted.length) {
    parent.lastChild.remove();
  }
}

/** Changes the page. If that takes the focus away, it goes to the same link's successor, or else to what `fallback` gives. */
export function keepingFocus(change, fallback) {
  const focused = document.activeElement;
  change();
  if (focused !== document.body && !focused.checkVisibility()) {
    ([...document.links].find((link) => link.href === focused.href) ?? fallback()).focus();
  }
}

/** Shows a message, or hides its place if there is none. */
export function notify(place, message) {
  show(place, message);
  place.hidden = !message;
}

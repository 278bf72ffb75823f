// Making elements. Text only ever enters the page as text nodes, never as markup.

const byId = (id) => document.getElementById(id);
const settings = JSON.parse(byId("settings").textContent);
const narrowScreen = matchMedia("(max-width: 760px)");

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

function span(className, ...children) {
  return element("span", { className }, ...children);
}

function button(properties, onclick, ...children) {
  return element("button", { type: "button", onclick, ...properties }, ...children);
}

// The address keeps the choices, so that a view can be reloaded or sent to a colleague.
const address = {
  get: (key) => new URLSearchParams(location.hash.slice(1)).get(key),
  set(key, value) {
    const choices = new URLSearchParams(location.hash.slice(1));
    if (value === null) choices.delete(key);
    else choices.set(key, value);
    try {
      history.replaceState(null, "", `#${choices}`);
    } catch {
      // A sandboxed preview has no history.
    }
  },
};

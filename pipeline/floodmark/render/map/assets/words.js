// The page's language. Sentences and figures arrive already worded in each one.

let lang = Object.hasOwn(settings.phrases, address.get("lang")) ? address.get("lang") : settings.lang;

function say(key, values = {}, table = "map") {
  return settings.phrases[lang][table][key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

const sayDirection = (sector) => say(sector, {}, "directions");
const sayCount = (count) => count.toLocaleString(lang);

// Keep each number on one line with its unit.
const unbroken = (text) => text.replace(/(\d) (?=k?m|公|平方)/g, "$1\u00a0");

function sayAge(milliseconds) {
  const s = Math.max(0, Math.floor(milliseconds / 1000));
  const [min, h, d] = [60, 3600, 86400].map((unit) => Math.floor(s / unit));
  if (h < 1) return say("age_seconds", { min, s: s % 60 });
  return d < 2 ? say("age_hours", { h, min: min % 60 }) : say("age_days", { d, h: h % 24 });
}

// By the viewer's own clock, with its zone, and with the year unless it is this one.
function sayTime(time) {
  const at = new Date(time);
  const year = at.getFullYear() === new Date().getFullYear() ? undefined : "numeric";
  return at.toLocaleString(lang, {
    year, month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23",
    timeZoneName: "shortOffset",
  }).replace(/GMT(\+0(?!\d))?/, "UTC");
}

// Case, accents, full-width forms and the two ways to write Tai do not matter to a search.
function searchable(text) {
  return text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("臺", "台");
}

function translatePage(onChoice) {
  document.documentElement.lang = lang;
  for (const one of document.querySelectorAll("[data-say]")) one.textContent = say(one.dataset.say);
  for (const one of document.querySelectorAll("[data-label]")) {
    one.ariaLabel = say(one.dataset.label);
    if (one.tagName === "INPUT") one.placeholder = one.ariaLabel;
    if (one.tagName === "BUTTON") one.title = one.ariaLabel;
  }
  const choices = byId("languages");
  if (!choices.children.length) {
    for (const [tag, phrases] of Object.entries(settings.phrases)) {
      choices.append(button({ lang: tag }, () => onChoice(tag), phrases.map.language));
    }
  }
  for (const choice of choices.children) choice.ariaPressed = choice.lang === lang;
}

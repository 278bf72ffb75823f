// How far the map can be trusted: the forecast's age, and whatever is wrong.
// No state is drawn in green, and a page with no run says that conditions are unknown.

const CLOCK_SLACK_MS = 5 * 60 * 1000;

const status = {
  run: null,
  absence: "loading", // why there is no run
  staleAt: null, // when the server says that the run goes out of date
  serverAheadMs: 0,
  lostSince: null,
  hasFailed: false,
  hasHeld: false, // whether alerts are in force that the run does not show
  isEarlier: false,
  needsToken: false,
};

function datesOf(run) {
  const datedMs = Date.parse(run.dated_at);
  const staleMs = status.staleAt ? Date.parse(status.staleAt) : datedMs + 1000 * settings.stale_after_s;
  const nowMs = Date.now() + status.serverAheadMs;
  return { ageMs: nowMs - datedMs, isStale: !(nowMs < staleMs) };
}

function troublesNow({ ageMs, isStale }) {
  const { run } = status;
  const isLost = run && status.lostSince !== null;
  return [
    status.needsToken ? say("token_needed") : !run && say(status.absence),
    isLost && say("lost", { time: sayTime(status.lostSince) }),
    status.hasFailed && say(run ? "failed" : "failed_first"),
    run && status.isEarlier && say("earlier"),
    run && !status.isEarlier && isStale && say("stale"),
    run && ageMs < -CLOCK_SLACK_MS && say("future"),
  ].filter(Boolean);
}

function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

function drawStatus() {
  const { run } = status;
  const dates = run ? datesOf(run) : {}, { ageMs } = dates;
  const troubles = troublesNow(dates), isDoubtful = troubles.length > 0;
  document.body.classList.toggle("doubtful", isDoubtful);
  document.title = [isDoubtful && "⚠", run?.title, "Floodmark"].filter(Boolean).join(" ");
  setText(byId("title"), run?.title ?? "");
  setText(byId("age"), !run ? "" : ageMs < -CLOCK_SLACK_MS ? "?" : say("age", { age: sayAge(ageMs) }));
  setText(byId("dated"), run ? say(`dated_${run.dated_by}`, { time: sayTime(run.dated_at) }) : "");
  setText(byId("troubles"), troubles.join(" "));
  byId("trouble").hidden = !troubles.length;
  byId("newest").hidden = !status.isEarlier;
  byId("sign-in").hidden = !status.needsToken;
  // "No flooding is expected" is an all-clear, which only a current forecast may give.
  const headline = byId("headline");
  if (!run || !headline) return;
  const caution = run.is_dry && (isDoubtful ? "was_dry" : status.hasHeld && "dry_but_held");
  setText(headline, caution ? say(caution) : unbroken(run.overview[lang][0]));
}

function startClock() {
  setInterval(drawStatus, 1000);
  // Timers sleep in a hidden tab.
  document.addEventListener("visibilitychange", drawStatus);
}

// The card of the chosen landmark: its sentence and its sectors.

function drawDetail(run, landmark, { district, isHeld, warningCount, onClose }) {
  const card = byId("detail");
  card.hidden = !landmark;
  if (!landmark) return card.replaceChildren();
  const words = run.wordings[lang];
  const rank = landmark.rank && say("rank", { rank: sayCount(landmark.rank), count: sayCount(warningCount) });
  const digestRank = landmark.digest_rank && say("digest_rank", { rank: landmark.digest_rank });
  const facts = [rank || say(isHeld ? "held_state" : "not_warned"), digestRank, landmark.kind, district].filter(Boolean);
  card.className = markOf(landmark);
  card.replaceChildren(...[
    button({ className: "close", ariaLabel: say("close"), title: say("close") }, onClose, "×"),
    element("h2", { id: "detail-name", dir: "auto" }, words[landmark.label]),
    element("p", { className: "facts" }, ...facts.map((fact) => element("bdi", {}, fact))),
    element("p", { id: "sentence", role: "status" }, words[landmark.message] ?? say(`not_warned_${landmark.ground}`)),
    isHeld && element("p", { className: "caveat" }, say("held_here")),
    ...(landmark.attributes ?? []).map(([name, text]) => element("p", { className: "own" }, element("bdi", {}, name), ": ", element("bdi", {}, text))),
    landmark.sectors?.length && sectorTable(sectorsOf(landmark), words),
    run.radius_m && element("p", { className: "facts" }, say("radius", { radius: words[run.radius] })),
  ].filter(Boolean));
}

function sectorTable(sectors, words) {
  const headings = ["direction", "area", "distance"].map((key) => element("th", { scope: "col" }, say(key)));
  const rows = sectors.map((sector) => {
    const arrow = span("arrow", "↑"), bar = span("share");
    arrow.ariaHidden = true;
    arrow.style.rotate = `${45 * COMPASS.indexOf(sector.name)}deg`;
    bar.style.width = `${Math.max(2, 100 * sector.share)}%`;
    return element("tr", {},
      element("th", { scope: "row" }, arrow, sayDirection(sector.name)),
      element("td", {}, words[sector.area], bar),
      element("td", {}, words[sector.distance]),
    );
  });
  return element("table", {}, element("thead", {}, element("tr", {}, ...headings)), element("tbody", {}, ...rows));
}

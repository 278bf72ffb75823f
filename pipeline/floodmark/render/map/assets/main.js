// Starts the page, on the run that it holds or else on its server.

byId("app").hidden = false;
translatePage(chooseLanguage);
drawStatus();
startClock();

addEventListener("hashchange", () => location.reload());

const view = new View();
const live = settings.run ? null : new Live(view);

function chooseLanguage(tag) {
  lang = tag;
  address.set("lang", tag);
  translatePage(chooseLanguage);
  view.draw();
  live?.drawMenus();
}

(live ? live.refresh() : view.show(settings.run)).catch((error) => {
  Object.assign(status, { run: null, absence: "broken" });
  drawStatus();
  throw error;
});

// Alerts in force whose landmarks the newest run does not warn. Without them, the map would give
// an all-clear that the alerts have not.

class HeldAlerts {
  constructor(onChoice) {
    Object.assign(this, { onChoice, alerts: [], landmarks: new Set() });
  }

  // Returns whether anything has changed.
  take(run, alerts) {
    const key = JSON.stringify(alerts);
    if (run === this.run && key === this.key) return false;
    Object.assign(this, { run, key });
    const landmarks = new Map(run?.landmarks.map((one) => [one.id, one]));
    // A list with no ids numbers its rows, so an id may since have passed to another landmark.
    this.alerts = alerts.map((alert) => ({ ...alert, landmark: alert.is_in_place && landmarks.get(alert.landmark_id) }));
    this.landmarks = new Set(this.alerts.map((alert) => alert.landmark).filter(Boolean));
    return true;
  }

  draw() {
    const { alerts } = this;
    byId("held").hidden = !alerts.length;
    byId("held-count").textContent = say("held", { count: sayCount(alerts.length) });
    byId("held-names").replaceChildren(...alerts.map((alert) => button(
      { className: "chip", disabled: !alert.landmark },
      () => this.onChoice(alert.landmark),
      element("bdi", {}, alert.labels[lang] ?? Object.values(alert.labels)[0]),
    )));
  }
}

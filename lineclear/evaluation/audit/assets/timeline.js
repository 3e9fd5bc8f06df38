// A reel is what the timeline plays: the recording, or a saving plan.

const byId = (id) => document.getElementById(id);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const BAND_WORDS = {
  live: "live", unknown: "undecided", dead: "dead", blocked: "dead, visibly blocked",
  stalled: "stalled", plan: "saving plan",
};

function recordedReel(replay, network) {
  const { steps, liveUntil, deadAt, blockedAt, stalledAt } = replay;
  const starts = { live: 0, stalled: stalledAt, unknown: (liveUntil ?? -1) + 1, dead: deadAt, blocked: blockedAt };
  const bands = Object.entries(starts)
    .filter(([, start]) => start !== null && start <= steps)
    .map(([kind, start]) => ({ kind, start }))
    .filter((band, index, all) => band.start !== all[index + 1]?.start);
  const journeys = replay.trains.map(({ journey }) => journey && new Journey(journey, network));
  const pins = replay.findings.map(({ type, step }) => ({ type, step: type === "stall" ? stalledAt : step }));
  return { steps, journeys, bands, pins, plan: null };
}

function plannedReel(replay, plan, network) {
  const journeys = replay.trains.map((_, id) => plan.journeys[id] && new Journey(plan.journeys[id], network));
  return { steps: plan.steps, journeys, bands: [{ kind: "plan", start: 0 }], pins: [], plan };
}

const bandAt = (reel, step) => reel.bands.findLast((band) => band.start <= step).kind;
const along = (reel, step) => `${(100 * step) / Math.max(reel.steps, 1)}%`;

function drawTimeline(reel) {
  byId("scrub").max = reel.steps;
  byId("bands").replaceChildren(...reel.bands.map(({ kind, start }, index) => {
    const band = element("div", { className: kind }, element("span", {}, BAND_WORDS[kind]));
    const end = reel.bands[index + 1]?.start ?? reel.steps;
    Object.assign(band.style, { left: along(reel, start), width: along(reel, end - start) });
    return band;
  }));
  drawPins(reel);
  drawMovements(reel);
}

/** A mark under each finding, with its step where there is room for it. */
function drawPins(reel) {
  const room = (45 * reel.steps) / byId("timeline").clientWidth;
  const pins = reel.pins.map(({ type, step }, index) => {
    const isCrowded = (reel.pins[index + 1]?.step ?? reel.steps) - step < room;
    const pin = element("span", { className: type }, isCrowded ? "▲" : `▲ ${step}`);
    pin.style.left = along(reel, step);
    return pin;
  });
  const isClear = (step) => reel.pins.every((pin) => Math.abs(pin.step - step) > 1.6 * room);
  if (isClear(0)) pins.push(element("span", { style: "left: 0" }, "0"));
  if (isClear(reel.steps)) pins.push(element("span", { style: "right: 0" }, String(reel.steps)));
  byId("pins").replaceChildren(...pins);
}

/** How many moves were made, in spans of a few steps so that slow trains do not flicker. */
function drawMovements(reel) {
  const span = Math.max(4, Math.ceil(reel.steps / 300));
  const moves = new Array(Math.ceil(reel.steps / span)).fill(0);
  for (const journey of reel.journeys) {
    for (const step of journey?.steps ?? []) if (step) moves[Math.floor((step - 1) / span)]++;
  }
  const most = Math.max(1, ...moves);
  const outline = moves.map((count, index) => `V${most - count}H${(index + 1) * span}`).join("");
  byId("traffic").setAttribute("viewBox", `0 0 ${Math.max(reel.steps, 1)} ${most}`);
  byId("traffic").firstElementChild.setAttribute("d", `M0 ${most}${outline}V${most}Z`);
}

function showTime(reel, time, trainCount) {
  const step = Math.floor(time), kind = bandAt(reel, step);
  const journeys = reel.journeys.filter(Boolean);
  const arrived = journeys.filter((journey) => journey.arrival <= step).length;
  const running = journeys.filter((journey) => journey.steps[0] <= step).length - arrived;
  const waiting = reel.plan ? "" : `${trainCount - arrived - running} yet to enter · `;
  byId("needle").style.left = along(reel, time);
  byId("scrub").value = step;
  byId("clock").textContent = `Step ${step} of ${reel.steps}`;
  byId("census").textContent = `${waiting}${running} on the map · ${arrived} arrived`;
  Object.assign(byId("status"), { className: `badge ${kind}`, textContent: BAND_WORDS[kind] });
}

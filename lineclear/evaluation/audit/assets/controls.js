// Wire the page's controls to the player, and open the episode that the address names.

const player = new Player();
const { camera } = player;
const episodes = [...document.querySelectorAll(".replay")];
const troubleSpots = JSON.parse(byId("trouble").textContent);
let current = null;

async function unpack(script) {
  const bytes = Uint8Array.from(atob(script.textContent), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

/** Without a number in the address: the first dead episode, else the first stalled one. */
async function openEpisode() {
  const having = (key, value) => episodes.find((episode) => episode.dataset[key] === value);
  const wanted = having("number", location.hash.slice(1)) ?? having("outcome", "dead") ?? having("outcome", "stalled") ?? episodes[0];
  current = wanted;
  const replay = await unpack(wanted);
  if (current !== wanted) return;
  const { name, outcome, number } = wanted.dataset;
  Object.assign(byId("name"), { textContent: name, title: name });
  Object.assign(byId("outcome"), { className: `badge ${outcome}`, textContent: outcome, hidden: false });
  player.open(replay);
  if (byId("all")) {
    const links = document.querySelectorAll("#episodes a");
    byId("place").textContent = `${number} of ${links.length}`;
    markCurrent(links, number - 1);
    showTab(false);
  }
}

function showTab(all) {
  byId("all").hidden = !all;
  byId("episode").hidden = all;
  byId("tab-all").ariaPressed = all;
  byId("tab-episode").ariaPressed = !all;
  player.spots = all ? troubleSpots.filter((spot) => String(spot.map) === current?.dataset.map) : [];
  if (all && player.replay) camera.glideTo(player.wholeMap());
  player.redraw();
}

function turnPage(by) {
  const next = episodes.at((episodes.indexOf(current) + by) % episodes.length);
  if (next !== current) location.hash = next.dataset.number;
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
  player.recolour();
}

function showTip({ offsetX: x, offsetY: y, buttons }) {
  const train = !buttons && player.trainUnder(x, y), tip = byId("tip");
  tip.hidden = !train;
  byId("trains").style.cursor = train ? "pointer" : "";
  if (!train) return;
  tip.textContent = player.describe(train);
  tip.style.left = `${clamp(x + 14, 0, camera.width - tip.offsetWidth)}px`;
  tip.style.top = `${y + 90 > camera.height ? y - 80 : y + 16}px`;
}

const stepBy = (steps) => (event) => player.seek(Math.round(player.time) + steps * (event.shiftKey ? 10 : 1));

/** Each action with the id of its button, if it has one, and its keys. */
const ACTIONS = [
  ["play", [" "], () => player.setPlaying(!player.playing)],
  ["back", ["arrowleft"], stepBy(-1)],
  ["forward", ["arrowright"], stepBy(1)],
  [null, ["home"], () => player.seek(0)],
  [null, ["end"], () => player.seek(player.reel.steps)],
  [null, ["f"], () => player.finding && player.showFinding(player.finding)],
  [null, ["s"], () => player.playPlan(player.finding)],
  ["leave-plan", ["escape"], () => player.leavePlan()],
  ["zoom-in", ["+", "="], () => camera.zoom(1.4)],
  ["zoom-out", ["-"], () => camera.zoom(1 / 1.4)],
  ["zoom-fit", ["0"], () => camera.glideTo(player.wholeMap())],
  ["next", ["n"], () => turnPage(1)],
  ["previous", ["p"], () => turnPage(-1)],
];

function onKey(event) {
  const action = ACTIONS.find(([, keys]) => keys.includes(event.key.toLowerCase()))?.[2];
  const belongsToControl = event.target.matches(event.key === " " ? "select, :is(button, summary):focus-visible" : "select");
  if (!action || belongsToControl || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action(event);
}

function wirePlayer() {
  for (const [id, , action] of ACTIONS) byId(id)?.addEventListener("click", action);
  addEventListener("keydown", onKey);
  // After a click, Space should play, and not press the same button again.
  addEventListener("click", (event) => event.detail && event.target.closest("button")?.blur());
  addEventListener("hashchange", openEpisode);
  byId("episodes")?.addEventListener("click", (event) => event.target.closest("[aria-current=true]") && showTab(false));
  byId("scrub").oninput = (event) => player.seek(Number(event.target.value));
  byId("trains").addEventListener("pointermove", showTip);
  byId("trains").onpointerleave = () => (byId("tip").hidden = true);
  camera.listenTo(byId("trains"), (x, y) => {
    player.chosen = player.trainUnder(x, y)?.id ?? null;
    player.redraw();
  });
  const measure = () => camera.resize(byId("map").clientWidth, byId("map").clientHeight);
  new ResizeObserver(measure).observe(byId("map"));
  measure();
}

byId("theme").onclick = switchTheme;
matchMedia("(prefers-color-scheme: dark)").onchange = () => player.recolour();
byId("tab-all")?.addEventListener("click", () => showTab(true));
byId("tab-episode")?.addEventListener("click", () => showTab(false));
if (episodes.length) {
  wirePlayer();
  openEpisode();
} else if (byId("all")) {
  showTab(true);
}

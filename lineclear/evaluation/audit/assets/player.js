// What is on show, and how it changes. Drawing happens once a frame, and only when needed.

const MOST_PATHS = 6;

class Player {
  constructor() {
    this.camera = new Camera(() => this.redraw({ track: true }));
    this.palette = readPalette();
    Object.assign(this, { replay: null, playing: false, frame: 0, spots: [], drawn: [] });
  }

  open(replay) {
    this.replay = replay;
    this.network = new Network(replay.cells, replay.levelFree);
    this.recorded = recordedReel(replay, this.network);
    this.targets = [...new Map(replay.trains.map(({ target }) => [String(target), target])).values()];
    this.finding = this.chosen = this.knockOn = null;
    byId("headline").textContent = replay.headline;
    byId("findings").replaceChildren(...replay.findings.map((finding) =>
      findingCard(finding, () => this.showFinding(finding), () => this.playPlan(finding))));
    showSlack(replay.slack, (row) => this.showKnockOn(row));
    this.recolour();
    this.load(this.recorded, 0);
    this.camera.jumpTo(this.wholeMap());
    if (replay.findings.length) this.showFinding(replay.findings[0], "jumpTo");
  }

  recolour() {
    this.palette = readPalette();
    drawKey(this.replay?.findings[0]?.type, this.palette);
    this.redraw({ track: true });
  }

  wholeMap() {
    return this.camera.framing(this.network.cells, 0.5, 64);
  }

  load(reel, step) {
    this.reel = reel;
    byId("banner").hidden = !reel.plan;
    drawTimeline(reel);
    this.seek(step);
  }

  /** Go to the finding's step, and bring its core into view. */
  showFinding(finding, approach = "glideTo") {
    Object.assign(this, { finding, knockOn: null });
    markCurrent(byId("slack-rows").children, -1);
    markCurrent(byId("findings").children, this.replay.findings.indexOf(finding));
    this.load(this.recorded, finding.step);
    const cells = finding.focus.map((id) => this.positionOf(id, finding.step));
    const whole = this.wholeMap(), close = this.camera.framing(cells, 4, 44);
    this.camera[approach](close.scale > whole.scale * 1.15 ? this.camera.keptWithin(close, whole) : whole);
    if (approach === "glideTo") byId("stage").scrollIntoView({ block: "nearest" });
  }

  /** Mark the trains that a delay passes through, at the step when the last reaches the cell. */
  showKnockOn(row) {
    this.knockOn = row;
    this.load(this.recorded, row.step);
    const whole = this.wholeMap(), close = this.camera.framing([row.cell], 8, 44);
    this.camera.glideTo(whole.scale < SLEEPERS_FROM ? this.camera.keptWithin(close, whole) : whole);
    byId("stage").scrollIntoView({ block: "nearest" });
  }

  playPlan(finding) {
    if (!finding?.plan) return;
    if (finding !== this.finding) this.showFinding(finding);
    const isLater = finding !== this.replay.findings[0];
    byId("banner-text").textContent =
      `Saving plan, from step ${finding.plan.start}` + (isLater ? ", with earlier deadlocks set aside" : "");
    byId("stage").scrollIntoView({ block: "nearest" });
    this.load(plannedReel(this.replay, finding.plan, this.network), 0);
    if (this.wholeMap().scale >= SLEEPERS_FROM) this.camera.glideTo(this.wholeMap());
    this.setPlaying(true);
    this.time = -0.5 * byId("speed").value; // a moment to take in the start
  }

  leavePlan() {
    if (this.reel.plan) this.showFinding(this.finding);
  }

  seek(step) {
    this.time = clamp(step, 0, this.reel.steps);
    this.setPlaying(false);
  }

  setPlaying(playing) {
    if (playing && this.time >= this.reel.steps) this.time = 0;
    if (!playing) this.time = Math.max(Math.round(this.time), 0);
    Object.assign(this, { playing, lastTick: performance.now() });
    Object.assign(byId("play"), { ariaPressed: playing, ariaLabel: playing ? "Pause" : "Play" });
    this.redraw();
  }

  redraw({ track = false } = {}) {
    this.trackIsStale ||= track;
    this.frame ||= requestAnimationFrame(() => this.tick());
  }

  tick() {
    this.frame = 0;
    if (!this.replay) return;
    if (this.playing) {
      const now = performance.now();
      this.time += (Math.min(now - this.lastTick, 250) / 1000) * byId("speed").value;
      this.lastTick = now;
      if (this.time >= this.reel.steps) this.seek(this.reel.steps);
      this.redraw();
    }
    const { camera, palette } = this, time = Math.max(this.time, 0);
    if (this.trackIsStale) drawTrack(byId("track").getContext("2d"), camera, this.network, this.targets, palette);
    this.trackIsStale = false;
    this.drawn = this.trainsAt(time);
    const scene = { trains: this.drawn, fatalMoves: this.fatalMovesAt(time), spots: this.spots };
    if (this.knockOn && !this.reel.plan) scene.knockOn = this.knockOn;
    drawTraffic(byId("trains").getContext("2d"), camera, scene, palette);
    showTime(this.reel, time, this.replay.trains.length);
  }

  inPixels(pose) {
    const [x, y] = this.camera.toPixels(pose.x, pose.y);
    return { ...pose, x, y };
  }

  /** Where a train is at a whole step; before it enters, its start. */
  positionOf(id, step) {
    const journey = this.reel.journeys[id];
    return journey?.positions[journey.indexAt(step)] ?? this.replay.trains[id].start;
  }

  /** What to draw: one train for each start that has some due, then the trains on the map. */
  trainsAt(time) {
    const step = Math.floor(time), roles = this.rolesAt(step), due = new Map(), running = [];
    const stars = this.reel.plan?.changed ?? this.finding?.focus ?? [];
    const routed = new Set([this.chosen, ...stars.slice(0, MOST_PATHS)]);
    this.replay.trains.forEach((train, id) => {
      const journey = this.reel.journeys[id];
      let pose = journey?.poseAt(time);
      const isDue = !pose && !this.reel.plan && train.due <= step && step < (journey?.steps[0] ?? Infinity);
      if (isDue) pose = { ...pointIn(...train.start, this.network.exits(train.start)[0], 0.5), opacity: 0.8 };
      if (!pose) return;
      const role = isDue ? "due" : (roles.get(id) ?? "plain");
      const broken = !this.reel.plan && countUpTo(train.broken, step) % 2 === 1;
      const path = routed.has(id) && roles.has(id) && this.pathOf(id, step);
      const drawing = { ...this.inPixels(pose), id, role, broken, path, target: train.target };
      if (!isDue) running.push(drawing);
      else if (!due.has(String(train.start)) || path) due.set(String(train.start), drawing);
    });
    for (const { id } of running) {
      const [row, column] = this.positionOf(id, step);
      if (due.size) for (const heading of [0, 1, 2, 3]) due.delete(String([row, column, heading]));
    }
    return [...due.values(), ...running];
  }

  /** Where the trains that made the fatal moves came from, at the step of those moves. */
  fatalMovesAt(time) {
    if (this.reel.plan || time !== this.finding?.step) return [];
    const poses = (this.finding.movers ?? []).map((id) => this.reel.journeys[id].poseAt(time - 1));
    return poses.filter(Boolean).map((pose) => this.inPixels(pose));
  }

  rolesAt(step) {
    const roles = new Map([[this.chosen, "chosen"]]);
    const give = (role, ids) => ids.forEach((id) => roles.set(id, role));
    if (this.reel.plan) {
      give("chosen", this.reel.plan.changed);
      return roles;
    }
    give("chosen", this.knockOn?.trains ?? []);
    for (const finding of this.replay.findings) {
      if (finding.type === "stall") {
        const standing = finding.waits.filter(([, since]) => since <= step).map(([id]) => id);
        give("queued", standing);
        give("knot", finding.core.filter((id) => standing.includes(id) || !standing.length && step === finding.step));
      } else if (step >= finding.step) {
        give("lost", finding.lost.filter((id) => this.reel.journeys[id].steps.at(-1) <= step));
        give("core", finding.core);
      } else if (finding === this.finding) {
        give("chosen", finding.core);
      }
    }
    return roles;
  }

  /** In a plan, the way that the train will take; else its shortest path. */
  pathOf(id, step) {
    const journey = this.reel.journeys[id];
    if (this.reel.plan) return journey.positions.slice(journey.indexAt(step));
    return this.network.shortestPath(this.positionOf(id, step), this.replay.trains[id].goals);
  }

  trainUnder(x, y) {
    const distance = (train) => Math.hypot(train.x - x, train.y - y);
    const near = this.drawn.filter((train) => distance(train) < Math.max(this.camera.scale * 0.55, 10));
    return near.sort((one, other) => distance(one) - distance(other))[0];
  }

  describe({ id, role, broken }) {
    const { target, speed } = this.replay.trains[id];
    const [row, column, heading] = this.positionOf(id, Math.max(Math.floor(this.time), 0));
    return [
      `Train ${id}${broken ? ", out of order" : ""}`,
      `${role === "due" ? "Due to enter at" : "At"} [${row}, ${column}] heading ${COMPASS[heading]}`,
      `Target [${target.join(", ")}], speed ${speed}`,
    ].join("\n");
  }
}

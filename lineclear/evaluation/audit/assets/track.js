// The part of the picture that stands still: ground, track, bridges, platforms and rulers.

const GAUGE = 0.13;
const SLEEPERS_FROM = 11; // pixels a cell; below this the track is one line
const FONT = "system-ui, sans-serif";

/** The style sheet's colours, resolved for the present theme. */
function readPalette() {
  const names = "page ink faint ground grid ballast sleeper rail platform train dead stalled";
  const probe = document.body.appendChild(document.createElement("i"));
  const palette = Object.fromEntries(names.split(" ").map((name) => {
    probe.style.color = `var(--${name})`;
    return [name, getComputedStyle(probe).color];
  }));
  probe.remove();
  return palette;
}

function stroke(context, path, colour, width, dashes = []) {
  Object.assign(context, { strokeStyle: colour, lineWidth: width });
  context.setLineDash(dashes);
  context.stroke(path);
  context.setLineDash([]);
}

/** Each piece of track in a cell, once, as the headings with which a train enters and leaves. */
function piecesOf(code) {
  const has = (entry, exit) => (code >> (12 - 4 * entry)) & (8 >> exit);
  const pieces = [];
  for (let entry = 0; entry < 4; entry++) {
    for (let exit = 0; exit < 4; exit++) {
      const isListedInReverse = opposite(exit) < entry && has(opposite(exit), opposite(entry));
      if (has(entry, exit) && !isListedInReverse) pieces.push([entry, exit]);
    }
  }
  return pieces;
}

const beside = ({ x, y, angle }, offset) => [x - Math.sin(angle) * offset, y + Math.cos(angle) * offset];

/** Add a line along a piece, `offset` to the right of its middle. A dead end stops half-way. */
function traceAlong(path, row, column, entry, exit, offset = 0) {
  const segments = entry % 2 === exit % 2 ? 1 : 8;
  const length = exit === opposite(entry) ? 0.5 : 1;
  for (let n = 0; n <= segments; n++) {
    const point = beside(pointIn(row, column, entry, exit, (length * n) / segments), offset);
    if (n) path.lineTo(...point);
    else path.moveTo(...point);
  }
}

function traceAcross(path, point, halfWidth) {
  path.moveTo(...beside(point, -halfWidth));
  path.lineTo(...beside(point, halfWidth));
}

/** Draw pieces, each [row, column, entry, exit], in a context that is scaled to cells. */
function drawPieces(context, pieces, scale, palette) {
  const [bed, sleepers, rails, buffers] = [0, 0, 0, 0].map(() => new Path2D());
  for (const piece of pieces) {
    const [, , entry, exit] = piece;
    const isDeadEnd = exit === opposite(entry);
    traceAlong(bed, ...piece);
    if (isDeadEnd) traceAcross(buffers, pointIn(...piece, 0.5), 0.26);
    if (scale < SLEEPERS_FROM) continue;
    const count = entry % 2 === exit % 2 ? 5 : 4;
    for (let n = 0; n < (isDeadEnd ? 2 : count); n++) {
      traceAcross(sleepers, pointIn(...piece, (n + 0.5) / count), 0.22);
    }
    for (const offset of [-GAUGE, GAUGE]) traceAlong(rails, ...piece, offset);
  }
  stroke(context, bed, palette.ballast, 0.6);
  stroke(context, sleepers, palette.sleeper, 0.085);
  if (scale < SLEEPERS_FROM) stroke(context, bed, palette.rail, Math.max(0.14, 0.8 / scale));
  else stroke(context, rails, palette.rail, Math.max(0.045, 0.8 / scale));
  stroke(context, buffers, palette.ink, 0.13);
}

/** A level-free crossing: the east-west line again, on a deck with parapets. */
function drawBridge(context, row, column, scale, palette) {
  context.fillStyle = palette.ground;
  context.fillRect(column + 0.1, row + 0.1, 0.8, 0.8);
  drawPieces(context, [[row, column, 1, 1]], scale, palette);
  const parapets = new Path2D();
  for (const side of [-1, 1]) {
    const y = row + 0.5 + side * 0.35;
    parapets.moveTo(column, y + side * 0.12);
    parapets.lineTo(column + 0.12, y);
    parapets.lineTo(column + 0.88, y);
    parapets.lineTo(column + 1, y + side * 0.12);
  }
  stroke(context, parapets, palette.rail, 0.07);
}

/** A target: a platform on each side of the track, and a roundel between the rails. */
function drawStation(context, row, column, heading, scale, palette) {
  const platforms = new Path2D(), roundel = new Path2D();
  for (const side of [-0.41, 0.41]) traceAlong(platforms, row, column, heading, heading, side);
  stroke(context, platforms, palette.platform, 0.18);
  roundel.arc(column + 0.5, row + 0.5, Math.max(0.19, 2.5 / scale), 0, 2 * Math.PI);
  context.fillStyle = palette.page;
  context.fill(roundel);
  stroke(context, roundel, palette.ink, Math.max(0.08, 1.2 / scale));
}

function drawTrack(context, camera, network, targets, palette) {
  const view = camera.bounds();
  const isShown = ([row, column]) =>
    row > view.top - 1 && row < view.bottom && column > view.left - 1 && column < view.right;
  const pitch = [1, 2, 5, 10, 20, 50, 100].find((cells) => cells * camera.scale >= 34) ?? 200;
  camera.clear(context);
  camera.useCells(context);
  drawGrid(context, view, camera.scale >= SLEEPERS_FROM ? 1 : pitch, camera.scale, palette);
  const pieces = network.cells.filter(isShown).flatMap(([row, column, code]) =>
    piecesOf(code).map((piece) => [row, column, ...piece]));
  drawPieces(context, pieces, camera.scale, palette);
  for (const cell of network.levelFree.filter(isShown)) drawBridge(context, ...cell, camera.scale, palette);
  for (const cell of targets.filter(isShown)) {
    drawStation(context, ...cell, network.exits([...cell, 1]).length ? 1 : 0, camera.scale, palette);
  }
  camera.usePixels(context);
  drawRulers(context, camera, view, pitch, palette);
}

function* multiples(pitch, low, high) {
  for (let value = Math.ceil(low / pitch) * pitch; value < high; value += pitch) yield value;
}

function drawGrid(context, { top, left, bottom, right }, pitch, scale, palette) {
  context.fillStyle = palette.grid;
  for (const x of multiples(pitch, left, right)) context.fillRect(x, top, 1 / scale, bottom - top);
  for (const y of multiples(pitch, top, bottom)) context.fillRect(left, y, right - left, 1 / scale);
}

function drawRulers(context, camera, view, pitch, palette) {
  Object.assign(context, { fillStyle: palette.ground, globalAlpha: 0.85 });
  context.fillRect(0, 0, camera.width, 18);
  context.fillRect(0, 18, 26, camera.height);
  Object.assign(context, { fillStyle: palette.faint, globalAlpha: 1, font: `11px ${FONT}` });
  Object.assign(context, { textAlign: "center", textBaseline: "middle" });
  for (const column of multiples(pitch, Math.max(0, view.left), view.right)) {
    const [x] = camera.toPixels(column + 0.5, 0);
    if (x > 30) context.fillText(column, x, 10);
  }
  for (const row of multiples(pitch, Math.max(0, view.top), view.bottom)) {
    const [, y] = camera.toPixels(0, row + 0.5);
    if (y > 24) context.fillText(row, 13, y);
  }
}

// The part of the picture that moves: trains, their marks, and the paths to their targets.

const SMALLEST_TRAIN = 13; // pixels a cell at which trains stop shrinking with the map
const NUMBERS_FROM = 21;
const BODY = new Path2D("M-.37-.23H.14Q.36-.2 .47 0Q.36.2 .14.23H-.37Q-.43.23-.43.17V-.17Q-.43-.23-.37-.23Z");
const WINDSCREEN = new Path2D("M.19-.15Q.3-.11 .36 0Q.3.11 .19.15Q.24 0 .19-.15Z");
const CHEVRONS = new Path2D("M-.3-.24-.08 0-.3.24M-.02-.24.2 0-.02.24");
const WARNING = new Path2D("M0-.7L.23-.3H-.23Z");

/** How each role looks. Halos and hollow bodies tell them apart without colour. */
const ROLES = {
  plain: { tone: "train" },
  due: { tone: "faint", hollow: true, dashed: true },
  core: { tone: "dead", halo: "ring" },
  lost: { tone: "dead", hollow: true },
  knot: { tone: "stalled", halo: "square" },
  queued: { tone: "stalled", hollow: true },
  chosen: { tone: "train", halo: "dashes" },
};

/** Draw a train at the pixel `x`, `y`, where a cell is `size` pixels. */
function drawTrain(context, { x, y, angle, opacity, role, broken, id }, size, palette) {
  const { tone, hollow, dashed } = ROLES[role];
  context.save();
  context.globalAlpha = opacity;
  context.translate(x, y);
  context.save();
  context.rotate(angle);
  context.scale(size, size);
  context.fillStyle = palette[hollow ? "page" : tone];
  if (!hollow) stroke(context, BODY, palette.page, 2 / size);
  context.fill(BODY);
  if (hollow) stroke(context, BODY, palette[tone], Math.max(0.05, 1.3 / size), dashed ? [0.1, 0.07] : []);
  if (size >= NUMBERS_FROM) {
    context.fillStyle = palette[hollow ? tone : "page"];
    context.fill(WINDSCREEN);
  }
  context.restore();
  if (size >= NUMBERS_FROM) {
    context.fillStyle = palette[hollow ? "ink" : "page"];
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    context.fillText(id, -0.11 * size * cos, -0.11 * size * sin + 0.5, size * (0.36 + 0.14 * cos * cos));
  }
  if (broken) drawWarning(context, Math.max(size, 18), palette);
  context.restore();
}

const sprites = new WeakMap(); // by palette

/** Like `drawTrain` for the smallest size, from a picture: hundreds of these may be in view. */
function stampTrain(context, { x, y, angle, opacity, role, broken }, palette) {
  const turn = Math.round((angle * 16) / Math.PI), name = `${role} ${broken} ${turn} ${devicePixelRatio}`;
  const reach = broken ? 16 : 8;
  if (!sprites.has(palette)) sprites.set(palette, {});
  sprites.get(palette)[name] ??= (() => {
    const side = Math.ceil(2 * reach * devicePixelRatio), canvas = new OffscreenCanvas(side, side);
    const sprite = canvas.getContext("2d");
    sprite.scale(devicePixelRatio, devicePixelRatio);
    drawTrain(sprite, { x: reach, y: reach, angle: (turn * Math.PI) / 16, opacity: 1, role, broken }, SMALLEST_TRAIN, palette);
    return canvas.transferToImageBitmap();
  })();
  context.globalAlpha = opacity;
  context.drawImage(sprites.get(palette)[name], Math.round(x) - reach, Math.round(y) - reach, 2 * reach, 2 * reach);
  context.globalAlpha = 1;
}

function drawWarning(context, size, palette) {
  context.scale(size, size);
  stroke(context, WARNING, palette.page, 0.1);
  context.fillStyle = palette.ink;
  context.fill(WARNING);
  context.fillStyle = palette.page;
  context.fillRect(-0.025, -0.57, 0.05, 0.13);
  context.fillRect(-0.025, -0.4, 0.05, 0.05);
}

const haloRadius = (size) => Math.max(0.62 * size, 10);

function drawHalo(context, { x, y, role }, size, palette) {
  const { tone, halo } = ROLES[role], radius = haloRadius(size), outline = new Path2D();
  if (halo === "square") outline.roundRect(x - radius, y - radius, 2 * radius, 2 * radius, 3);
  else outline.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(context, { fillStyle: palette[tone], globalAlpha: 0.16 });
  context.fill(outline);
  context.globalAlpha = 1;
  stroke(context, outline, palette[tone], 2.5, halo === "dashes" ? [5, 4] : []);
}

function useNumberFont(context, pixels) {
  Object.assign(context, { font: `700 ${pixels}px ${FONT}`, textAlign: "center", textBaseline: "middle" });
}

/** A label on a pole whose foot is at the pixel `x`, `y`. */
function drawFlag(context, x, y, text, colour, palette) {
  useNumberFont(context, 12);
  const width = context.measureText(text).width + 10, flag = new Path2D();
  flag.roundRect(x - 1, y - 32, width, 17, [0, 5, 5, 0]);
  flag.rect(x - 1, y - 16, 2, 16);
  stroke(context, flag, palette.page, 2);
  context.fillStyle = colour;
  context.fill(flag);
  context.fillStyle = palette.page;
  context.fillText(text, x - 1 + width / 2, y - 23);
}

/** The way that lies ahead of a train, dotted along the right-hand rail so that opposing ways both show. */
function drawPath(context, camera, positions, colour) {
  const line = new Path2D(), isClose = camera.scale >= SLEEPERS_FROM;
  positions.forEach(([row, column, heading], index) => {
    const next = positions[index + 1];
    for (let share = index && isClose ? 0 : 0.5; share <= (next ? 1 : 0.5); share += isClose ? 0.125 : 1) {
      const point = pointIn(row, column, heading, next?.[2] ?? heading, share);
      line.lineTo(...camera.toPixels(...beside(point, GAUGE)));
    }
  });
  const width = clamp(camera.scale * 0.14, 2.5, 7);
  context.lineCap = isClose ? "round" : "butt";
  stroke(context, line, colour, width, isClose ? [0.1, 1.9 * width] : [7, 4]);
  context.lineCap = "butt";
}

/** Chevrons in the cell that a fatal move came from. */
function drawFatalMove(context, pose, size, palette) {
  context.save();
  context.translate(pose.x, pose.y);
  context.rotate(pose.angle);
  context.scale(size, size);
  stroke(context, CHEVRONS, palette.page, 0.19);
  stroke(context, CHEVRONS, palette.dead, 0.11);
  context.restore();
}

function drawTroubleSpot(context, camera, { cell: [row, column], count }, palette) {
  const [x, y] = camera.toPixels(column + 0.5, row + 0.5), reach = 11 + 2 * Math.log2(count);
  const diamond = new Path2D(`M${x} ${y - reach}l${reach} ${reach}l${-reach} ${reach}l${-reach} ${-reach}z`);
  stroke(context, diamond, palette.page, 3);
  context.fillStyle = palette.ink;
  context.fill(diamond);
  context.fillStyle = palette.page;
  useNumberFont(context, 11);
  context.fillText(count, x, y + 0.5);
}

/** Draw `trains`, each a pose in pixels with its role, and perhaps a `path` to its `target`. */
function drawTraffic(context, camera, { trains, fatalMoves, spots, knockOn }, palette) {
  const size = Math.max(camera.scale, SMALLEST_TRAIN);
  const colourOf = (train) => palette[ROLES[train.role].tone];
  const marked = trains.filter((train) => ROLES[train.role].halo);
  const routed = trains.filter((train) => train.path);
  camera.clear(context);
  camera.usePixels(context);
  for (const train of routed) drawPath(context, camera, train.path, colourOf(train));
  for (const bound of Map.groupBy(routed, (train) => String(train.target)).values()) {
    const [row, column] = bound[0].target, text = `target of ${bound.map((train) => train.id).join(", ")}`;
    drawFlag(context, ...camera.toPixels(column + 0.5, row + 0.5), text, colourOf(bound[0]), palette);
  }
  for (const pose of fatalMoves) drawFatalMove(context, pose, size, palette);
  for (const train of marked) drawHalo(context, train, size, palette);
  useNumberFont(context, Math.round(Math.min(size * 0.36, 22)));
  for (const train of trains.filter(({ x, y }) => camera.shows(x, y))) {
    if (size === SMALLEST_TRAIN) stampTrain(context, train, palette);
    else drawTrain(context, train, size, palette);
  }
  for (const train of size < NUMBERS_FROM ? routed : []) {
    drawFlag(context, train.x, train.y - haloRadius(size) + 4, train.id, colourOf(train), palette);
  }
  if (knockOn) {
    const [row, column] = knockOn.cell, [first, last] = [knockOn.trains[0], knockOn.trains.at(-1)];
    const text = knockOn.trains.length > 1 ? `a delay of ${first} holds up ${last}` : `${first} would be late`;
    drawFlag(context, ...camera.toPixels(column + 0.5, row + 0.3), text, palette.ink, palette);
  }
  for (const spot of spots) drawTroubleSpot(context, camera, spot, palette);
}

// Where trains are: the geometry of the grid, and each train's way over it.

const OFFSETS = [[-1, 0], [0, 1], [1, 0], [0, -1]];
const COMPASS = ["north", "east", "south", "west"];
const opposite = (heading) => (heading + 2) % 4;
const cellKey = (row, column) => row * 1024 + column;
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

/** How many of the rising `values` are at most `limit`. */
function countUpTo(values, limit) {
  let low = 0;
  for (let high = values.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (values[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The point a `share` of the way through a cell that is entered and left with these headings. */
function pointIn(row, column, entry, exit, share) {
  const [inY, inX] = OFFSETS[entry], [outY, outX] = OFFSETS[exit];
  const x = column + 0.5, y = row + 0.5;
  if (entry % 2 === exit % 2) {
    const [dx, dy] = share <= 0.5 ? [inX, inY] : [outX, outY];
    return { x: x + dx * (share - 0.5), y: y + dy * (share - 0.5), angle: Math.atan2(dy, dx) };
  }
  const sin = Math.sin((share * Math.PI) / 2), cos = Math.cos((share * Math.PI) / 2);
  return {
    x: x + (inX * (sin - 1) + outX * (1 - cos)) / 2,
    y: y + (inY * (sin - 1) + outY * (1 - cos)) / 2,
    angle: Math.atan2(inY * cos + outY * sin, inX * cos + outX * sin),
  };
}

/** The track. A position is [row, column, heading]. */
const isAmong = (positions, [row, column, heading]) => positions.some(([r, c, h]) => r === row && c === column && h === heading);

class Network {
  constructor(cells, levelFree) {
    this.cells = cells;
    this.codes = new Map(cells.map(([row, column, code]) => [cellKey(row, column), code]));
    this.levelFree = levelFree;
    this.recentPaths = [];
  }

  /** The headings with which a train may leave: straight on first, as in the audit's paths. */
  exits([row, column, heading]) {
    const bits = (this.codes.get(cellKey(row, column)) ?? 0) >> (12 - 4 * heading);
    return [0, 3, 1, 2].map((turn) => (heading + turn) % 4).filter((exit) => bits & (8 >> exit));
  }

  /** The positions from `start` to the cell `target`; only `start` if there is no way. */
  shortestPath(start, goals) {
    for (const path of this.recentPaths) {
      const index = path.findIndex((position) => position.every((part, axis) => part === start[axis]));
      if (index >= 0 && isAmong(goals, path.at(-1))) return path.slice(index);
    }
    this.recentPaths = [this.search(start, goals), ...this.recentPaths.slice(0, 15)];
    return this.recentPaths[0];
  }

  search(start, goals) {
    const queue = [{ position: start }], seen = new Set();
    for (let visit of queue) {
      if (isAmong(goals, visit.position)) {
        const path = [];
        for (; visit; visit = visit.before) path.unshift(visit.position);
        return path;
      }
      for (const exit of this.exits(visit.position)) {
        const position = ahead(visit.position, exit);
        const key = cellKey(position[0], position[1]) * 4 + exit;
        if (!seen.has(key)) queue.push({ position, before: visit });
        seen.add(key);
      }
    }
    return [start];
  }
}

const ahead = ([row, column], heading) => [row + OFFSETS[heading][0], column + OFFSETS[heading][1], heading];

/** One train's positions, and the step at which it reaches each. */
class Journey {
  constructor({ from, gaps, headings, arrives }, network) {
    let step = 0;
    this.steps = gaps.map((gap) => (step += gap));
    this.positions = [from];
    for (const heading of headings) this.positions.push(ahead(this.positions.at(-1), heading));
    this.exits = [...headings, network.exits(this.positions.at(-1))[0]];
    this.arrival = arrives ? step : Infinity;
  }

  /** The index of its position at a whole step; -1 before it enters. */
  indexAt(step) {
    return countUpTo(this.steps, step) - 1;
  }

  /** Where to draw it at a time between steps, and how solid; null when it is off the map. */
  poseAt(time) {
    if (time >= this.arrival || time <= this.steps[0] - 1) return null;
    const index = Math.max(this.indexAt(time), 0);
    const progress = clamp(time + 1 - (this.steps[index + 1] ?? Infinity), 0, 1);
    const at = progress > 0.5 ? index + 1 : index;
    const [row, column, heading] = this.positions[at];
    const pose = pointIn(row, column, heading, this.exits[at], 0.5 + progress - (at - index));
    pose.opacity = Math.min(1, time + 1 - this.steps[0], this.arrival - time);
    return pose;
  }
}

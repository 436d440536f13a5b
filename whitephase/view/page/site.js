// The site's geometry and the roads drawn from it. Units are metres, with y running south as in SVG.

import { svg } from "./dom.js";

export const LANE_M = 3.6576;
const ROAD_M = 2000; // roads run on past the zone, to the edge of the picture
const ARROWS = {
  T: "M-3 0H1M0 -.5L1 0L0 .5",
  L: "M-3 0H-1.6Q-.6 0 -.6 -1.3M-1.2 -.7L-.6 -1.3L-.1 -.6",
  R: "M-3 0H-1.6Q-.6 0 -.6 1.3M-1.2 .7L-.6 1.3L-.1 .6",
  U: "M-3 0H-1A.6 .6 0 0 0 -1 -1.2H-2M-1.5 -1.6L-2 -1.2L-1.5 -.8",
  HL: "M-3 0H-.8L-1.9 -1.3M-1.9 -.6V-1.3H-1.2",
  HR: "M-3 0H-.8L-1.9 1.3M-1.9 .6V1.3H-1.2",
  leftHandU: "M-3 0H-1A.6 .6 0 0 1 -1 1.2H-2M-1.5 1.6L-2 1.2L-1.5 .8",
};

class Path {
  constructor(name, path, lanes) {
    Object.assign(this, path, { name, lane: lanes.find((lane) => lane.name === path.lane) });
  }

  // It runs on straight past both ends.
  at(sM) {
    const { points } = this;
    let index = 1;
    while (index < points.length - 1 && points[index][0] < sM) index++;
    const [[s0, east0, north0], [s1, east1, north1]] = [points[index - 1], points[index]];
    const share = (sM - s0) / (s1 - s0);
    return [east0 + share * (east1 - east0), -(north0 + share * (north1 - north0))];
  }

  between(fromM, toM) {
    const inner = this.points.map(([sM]) => sM).filter((sM) => sM > fromM && sM < toM);
    return [fromM, ...inner, toM].map((sM) => this.at(sM)).join(" ");
  }

  // The front at `sM`, and the heading from the rear, which in a tight turn is more than a length back.
  pose(sM, lengthM = 1) {
    const [x, y] = this.at(sM);
    let [backX, backY, backM] = [x, y, lengthM];
    for (let pass = 0; pass < 5; pass++) {
      [backX, backY] = this.at(sM - backM);
      backM += Math.max(lengthM - 0.25 - Math.hypot(x - backX, y - backY), 0);
    }
    const degrees = (Math.atan2(y - backY, x - backX) * 180) / Math.PI;
    return { x, y, degrees, transform: `translate(${x} ${y}) rotate(${degrees})` };
  }
}

export function readSite({ lanes: laneTable, paths: pathTable, left_hand: leftHand, crosswalks = {} }) {
  const lanes = Object.entries(laneTable).map(([name, lane]) => ({ name, ...lane }));
  const paths = Object.entries(pathTable).map(([name, path]) => new Path(name, path, lanes));
  for (const lane of lanes) lane.paths = paths.filter((path) => path.lane === lane);
  const reachM = (along) => Math.max(...paths.flatMap((path) => path.at(along(path)).map(Math.abs)));
  return { lanes, paths, leftHand, crosswalks, boxM: reachM((path) => path.lane.stop_bar_m), zoneM: reachM(() => 0) };
}

export function drawRoads({ lanes, paths, leftHand }) {
  const line = (kind, points, width) => svg("polyline", { class: kind, points, "stroke-width": width });
  const legs = paths.flatMap((path) => [
    path.between(-ROAD_M, path.lane.stop_bar_m),
    path.between(path.box_exit_m, ROAD_M),
  ]);
  const turns = paths.map((path) => path.between(path.lane.stop_bar_m - 0.1, path.box_exit_m + 0.1));
  return svg(
    "g",
    {},
    ...legs.map((points) => line("paint", points, LANE_M + 0.14)),
    ...legs.map((points) => line("asphalt", points, LANE_M - 0.14)),
    svg("polygon", { class: "asphalt", points: boxOutline(paths).join(" ") }),
    ...turns.map((points) => line("asphalt", points, LANE_M - 0.14)),
    ...turns.map((points) => svg("polyline", { class: "guide", points })),
    ...lanes.flatMap((lane) => laneMarkings(lane, leftHand)),
  );
}

// Along the lane, but never upside down.
export const uprightTurn = (degrees) => (degrees > 45 || degrees <= -135 ? 180 : 0);

function laneMarkings({ name, paths, stop_bar_m: barM }, leftHand) {
  const { transform, degrees } = paths[0].pose(barM - 14);
  const arrows = paths.map(({ turn }) => ARROWS[leftHand && turn === "U" ? "leftHandU" : turn]).join("");
  return [
    svg("path", { class: "arrow", d: arrows, transform: paths[0].pose(barM - 6).transform }),
    svg("text", { class: "lane-name middle", transform: `${transform} rotate(${uprightTurn(degrees)})` }, name),
  ];
}

// The convex hull of the lanes' ends, by the monotone chain.
function boxOutline(paths) {
  const ends = paths.flatMap((path) => [path.pose(path.lane.stop_bar_m), path.pose(path.box_exit_m + 0.02, 0.01)]);
  const corners = ends.flatMap(({ x, y, degrees }) => {
    const [sin, cos] = [Math.sin, Math.cos].map((part) => (part((degrees * Math.PI) / 180) * LANE_M) / 2);
    return [[x - sin, y + cos], [x + sin, y - cos]];
  });
  corners.sort((one, other) => one[0] - other[0] || one[1] - other[1]);
  const turnsLeft = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  return [corners, corners.toReversed()].flatMap((side) => {
    const chain = [];
    for (const corner of side) {
      while (chain.length > 1 && !turnsLeft(chain.at(-2), chain.at(-1), corner)) chain.pop();
      chain.push(corner);
    }
    return chain;
  });
}

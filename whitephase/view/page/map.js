// The intersection from above.

import { byId, letterOf, svg } from "./dom.js";
import { LANE_M, drawRoads, uprightTurn } from "./site.js";

const FADES_OVER_M = 6; // at the trip's end
const BID_MARKED_S = 2;

export class Overhead {
  #cars = new Map();
  // From the bottom up, so that no dot hides a car's number and no car hides a lamp.
  #layers = { crosswalks: svg("g"), people: svg("g"), marks: svg("g"), chosen: svg("g"), cars: svg("g"), heads: svg("g") };

  constructor(scene, site) {
    Object.assign(this, { scene, site });
    this.#layers.heads.append(...site.lanes.map(signalHead));
    this.#layers.crosswalks.append(...Object.entries(site.crosswalks).map(crosswalk));
    byId("map").replaceChildren(drawRoads(site), ...Object.values(this.#layers));
  }

  draw(moment, chosen) {
    moment.lamps.forEach((lamp, lane) => {
      const head = this.#layers.heads.children[lane];
      if (head.dataset.lamp === (lamp ?? "")) return;
      head.dataset.lamp = lamp ?? "";
      head.setAttribute("class", `head ${lamp ?? ""}`);
      head.lastChild.textContent = lamp ? letterOf(lamp) : "";
    });
    moment.walks.forEach((walk, index) => (this.#layers.crosswalks.children[index].dataset.walk = walk));
    this.#layers.people.replaceChildren(
      ...moment.pedestrians.map(([id, east, north]) => svg("circle", { class: "person", cx: east, cy: -north, r: 0.5, "data-pedestrian": id })),
    );
    this.#drawCars(moment.vehicles);
    this.#layers.marks.replaceChildren(...this.#groupsAndClearances(moment), ...this.#bidders(moment));
    const vehicle = moment.vehicles.get(chosen);
    this.#layers.chosen.replaceChildren(...(vehicle ? this.#aboutChosen(moment, vehicle) : []));
  }

  centreOf({ path, sM, lengthM }) {
    return this.site.paths[path].at(sM - lengthM / 2);
  }

  #drawCars(vehicles) {
    for (const [id, car] of this.#cars) {
      if (vehicles.get(id)?.kind === car.dataset.kind) continue;
      car.remove();
      this.#cars.delete(id);
    }
    for (const vehicle of vehicles.values()) {
      const { id, path: index, sM, lengthM } = vehicle;
      if (!this.#cars.has(id)) this.#cars.set(id, this.#layers.cars.appendChild(this.#car(vehicle)));
      const [car, path] = [this.#cars.get(id), this.site.paths[index]];
      const { transform, degrees } = path.pose(sM, lengthM);
      car.setAttribute("transform", transform);
      car.setAttribute("opacity", Math.min((path.length_m - sM) / FADES_OVER_M, 1));
      car.children[1].setAttribute("transform", `translate(${-0.55 * lengthM}) rotate(${uprightTurn(degrees)})`);
    }
  }

  // The origin is the front bumper's centre. A CAV is pointed, and a human's car is square.
  #car({ id, kind, vehicleClass, lengthM, widthM }) {
    const [length, half] = [lengthM, widthM / 2];
    const nose = kind === "cav" ? 1 : 0;
    return svg(
      "g",
      { "data-vehicle": id, "data-kind": kind, "data-class": vehicleClass },
      svg("path", { class: `car ${kind}`, d: `M0 0L${-nose} ${half}H${-length}V${-half}H${-nose}Z` }),
      svg("text", { class: "number middle" }, id),
      svg("rect", { class: "reach", x: -length - 1.5, y: -LANE_M / 2, width: length + 3, height: LANE_M }),
    );
  }

  *#groupsAndClearances({ vehicles, talk }) {
    for (const leader of vehicles.values()) {
      const { standing, tail } = talk?.standings[leader.id] ?? {};
      const path = this.site.paths[leader.path];
      if (vehicles.has(tail)) {
        const points = path.between(vehicles.get(tail).sM - vehicles.get(tail).lengthM + 0.6, leader.sM - 0.6);
        yield svg("polyline", { class: "group", points, "stroke-width": 3, "data-group": `${leader.id}-${tail}` });
      }
      if (standing === "cleared" && leader.sM < path.box_exit_m) {
        // From the far end, so that the dashes stay where they are on the road.
        const points = path.between(leader.sM, path.box_exit_m).split(" ").reverse().join(" ");
        yield svg("polyline", { class: "clearance", points, "data-cleared": leader.id });
      }
    }
  }

  *#bidders({ vehicles, talk, tS }) {
    const latest = new Map((talk?.bids ?? []).map((bid) => [bid.vehicle, bid]));
    for (const { vehicle, ruling, t_s: atS } of latest.values()) {
      if (!vehicles.has(vehicle) || tS - atS > BID_MARKED_S) continue;
      const [cx, cy] = this.centreOf(vehicles.get(vehicle));
      const kind = ruling === "accepted" ? "bid won" : "bid";
      yield svg("circle", { class: kind, cx, cy, r: 0.7 * this.scene.length_m, "data-bidder": vehicle });
    }
  }

  *#aboutChosen({ vehicles, talk, tS }, vehicle) {
    const [cx, cy] = this.centreOf(vehicle);
    const path = this.site.paths[vehicle.path];
    const radius = 0.75 * vehicle.lengthM;
    yield svg("circle", { class: "ring", cx, cy, r: radius });
    if (vehicle.kind !== "hv") yield svg("circle", { class: "range", cx, cy, r: this.scene.range_m });
    for (const id of talk?.standings[vehicle.id]?.after ?? []) {
      if (!vehicles.has(id)) continue;
      const [x2, y2] = this.centreOf(vehicles.get(id));
      yield svg("line", { class: "yields", x1: cx, y1: cy, x2, y2, "data-yields-to": id });
      yield svg("circle", { class: "yields", cx: x2, cy: y2, r: radius });
    }
    if (talk?.plan?.vehicle !== vehicle.id) return;
    for (const [sample, sM] of talk.plan.s_m.entries()) {
      const [x, y] = path.at(sM);
      const isAhead = talk.t_s + sample * this.scene.timing.tick_s > tS && sM < path.length_m;
      if (isAhead) yield svg("circle", { class: "waypoint", cx: x, cy: y, r: 0.45 });
    }
  }
}

function signalHead({ name, paths: [path], stop_bar_m: barM }) {
  const { transform } = path.pose(barM);
  const [x, y] = path.at(barM - 0.01).map((part, axis) => part + 2.1 * (part - path.at(barM - 1.01)[axis]));
  return svg(
    "g",
    { "data-lane": name },
    svg("rect", { class: "lamp", transform, y: 0.1 - LANE_M / 2, width: 0.6, height: LANE_M - 0.2 }),
    svg("circle", { class: "lamp", cx: x, cy: y, r: 1.25 }),
    svg("text", { class: "letter middle", x, y }),
  );
}

function crosswalk([name, { ends, width_m: widthM }]) {
  const points = ends.map(([east, north]) => [east, -north]).join(" ");
  return svg("polyline", { class: "crosswalk", points, "stroke-width": widthM, "data-crosswalk": name });
}

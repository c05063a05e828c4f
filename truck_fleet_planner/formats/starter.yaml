# A scenario for truck-fleet-planner. Times are in seconds, lengths in metres.
version: 1

# Planned durations round up to whole steps. A step near the time of a short lane works well.
step_s: 5

# With a start, tables of missions and trailers may use clock times and dates.
# start: 2026-03-02 06:00
# time_zone: Europe/Berlin

# Coupling a trailer, setting it down, and the extra time of backing it into a dock.
handling: {hitch_s: 45, unhitch_s: 35, docking_s: 45}

# The map, or the path of a file that holds it. A node is a road, dock, parking, arrival, departure
# or charger, with room for one truck and one trailer unless it has a capacity. With
# accepts: {type: [reefer, dry]}, only trailers of those types are unhitched there.
yard:
  speed_mps: 5
  nodes:
  - {id: r1, kind: road, x: 0, y: 0}
  - {id: r2, kind: road, x: 50, y: 0}
  - {id: r3, kind: road, x: 50, y: 50}
  - {id: r4, kind: road, x: 0, y: 50}
  - {id: gate_in, kind: arrival, x: -25, y: 0, capacity: 2}
  - {id: gate_out, kind: departure, x: 75, y: 0, capacity: 2}
  - {id: D1, kind: dock, x: 0, y: 75, labels: [cold_dock]}  # a label names a group of nodes
  - {id: D2, kind: dock, x: 50, y: 75}
  - {id: P1, kind: parking, x: 0, y: -25}
  - {id: P2, kind: parking, x: 50, y: -25}
  - {id: P3, kind: parking, x: 75, y: 50}
  - {id: C1, kind: charger, x: -25, y: 50, charge_kw: 120}
  lanes:  # two-way and as long as the distance between their ends, unless they say otherwise
  - {from: r1, to: r2, oneway: true}
  - {from: r2, to: r3, oneway: true}
  - {from: r3, to: r4, oneway: true, speed_mps: 2.5}
  - {from: r4, to: r1, oneway: true}
  - {from: r1, to: gate_in}
  - {from: r2, to: gate_out}
  - {from: r4, to: D1}
  - {from: r3, to: D2}
  - {from: r1, to: P1}
  - {from: r2, to: P2}
  - {from: r3, to: P3}
  - {from: r4, to: C1}

# Any truck may give its own value for one of these.
truck_defaults: {battery_kwh: 100, empty_kwh_per_km: 1.0, loaded_kwh_per_km: 2.2, reserve_soc: 0.1}

# Where each truck starts. soc is its charge, from 0 to 1. With hauls: {type: dry}, it takes
# only such trailers.
trucks:
- {id: y1, at: P1, soc: 0.8}
- {id: y2, at: C1, soc: 0.3}

# A trailer is there from the start, or enters at arrives_s. It may have attributes of your naming.
trailers:
- {id: T1, at: gate_in, arrives_s: 60}
- {id: T2, at: P2}
# - {id: T3, at: P3, attributes: {type: reefer, load: empty}}

# A mission takes one trailer to its stops in order. `to` is a node, a kind or a label.
missions:
- id: m1
  trailer: T1
  release_s: 60  # the planner learns of it then
  priority: 3
  leaves: true  # the trailer leaves the yard after its last stop
  stops:
  - {to: cold_dock, latest_s: 400, stay_s: 300}
  - {to: departure}
- id: m2
  trailer: T2
  stops:
  - {to: dock, stay_s: 120}
  - {to: parking}

# A mission may leave the choice of trailer to the planner, name its truck, and change attributes:
# - id: m3
#   trailer: {type: reefer, load: empty}
#   truck: y1
#   stops: [{to: dock, stay_s: 120, sets: {load: full}}, {to: parking}]

# Rules hold for ever. With each, they hold for every such trailer, called it.
# rules:
# - {id: one-reefer-door, always: "count({type: reefer}, dock) <= 1"}
# - {id: clear-the-door, each: {load: full}, always: "F[0,900] !at(it, dock)"}

# Disturbances for simulated runs.
# events:
# - {at_s: 200, breakdown: y1, for_s: 120}

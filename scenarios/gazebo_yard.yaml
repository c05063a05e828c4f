# A small yard drawn to scale for 16.8 m rigs: `truck-fleet-planner demo gazebo_yard --gazebo`.
# A one-way ring with bays 4.5 m apart on its outside. To back into one, a rig first pulls up into
# the middle of the ring, so the aprons that face each other there take one truck at a time.
version: 1
step_s: 5
handling: {hitch_s: 10, unhitch_s: 10, docking_s: 25}
yard:
  speed_mps: 5.0
  vehicle_length_m: 16.8
  nodes:
  - {id: nw, kind: road, x: 0, y: 0}
  - {id: n1, kind: road, x: 35, y: 0}
  - {id: n2, kind: road, x: 75, y: 0}
  - {id: ne, kind: road, x: 110, y: 0}
  - {id: se, kind: road, x: 110, y: -40}
  - {id: s2, kind: road, x: 75, y: -40}
  - {id: s1, kind: road, x: 35, y: -40}
  - {id: sw, kind: road, x: 0, y: -40}
  - {id: D1, kind: dock, x: 30.5, y: 32, yaw: -1.5708}
  - {id: D2, kind: dock, x: 35, y: 32, yaw: -1.5708}
  - {id: D3, kind: dock, x: 39.5, y: 32, yaw: -1.5708}
  - {id: D4, kind: dock, x: 70.5, y: 32, yaw: -1.5708, labels: [cold_dock]}
  - {id: D5, kind: dock, x: 75, y: 32, yaw: -1.5708}
  - {id: D6, kind: dock, x: 79.5, y: 32, yaw: -1.5708}
  - {id: P1, kind: parking, x: 30.5, y: -72, yaw: 1.5708}
  - {id: P2, kind: parking, x: 35, y: -72, yaw: 1.5708}
  - {id: P3, kind: parking, x: 39.5, y: -72, yaw: 1.5708}
  - {id: P4, kind: parking, x: 70.5, y: -72, yaw: 1.5708}
  - {id: in, kind: arrival, x: 75, y: -72, yaw: 1.5708}
  - {id: out, kind: departure, x: 79.5, y: -72, yaw: 1.5708}
  - {id: C1, kind: charger, x: -25, y: 0, charge_kw: 240}
  - {id: C2, kind: charger, x: 135, y: -40, charge_kw: 240}
  lanes:
  - {from: nw, to: n1, oneway: true}
  - {from: n1, to: n2, oneway: true}
  - {from: n2, to: ne, oneway: true}
  - {from: ne, to: se, oneway: true}
  - {from: se, to: s2, oneway: true}
  - {from: s2, to: s1, oneway: true}
  - {from: s1, to: sw, oneway: true}
  - {from: sw, to: nw, oneway: true}
  - {from: n1, to: D1, speed_mps: 3}
  - {from: n1, to: D2, speed_mps: 3}
  - {from: n1, to: D3, speed_mps: 3}
  - {from: n2, to: D4, speed_mps: 3}
  - {from: n2, to: D5, speed_mps: 3}
  - {from: n2, to: D6, speed_mps: 3}
  - {from: s1, to: P1, speed_mps: 3}
  - {from: s1, to: P2, speed_mps: 3}
  - {from: s1, to: P3, speed_mps: 3}
  - {from: s2, to: P4, speed_mps: 3}
  - {from: s2, to: in, speed_mps: 3}
  - {from: s2, to: out, speed_mps: 3}
  - {from: nw, to: C1, speed_mps: 3}
  - {from: se, to: C2, speed_mps: 3}
  exclusive:
  - {id: west_court, nodes: [n1, s1]}
  - {id: east_court, nodes: [n2, s2]}
truck_defaults: {battery_kwh: 100, empty_kwh_per_km: 1.0, loaded_kwh_per_km: 2.2, aux_kw: 2}
trucks:
- {id: y1, at: P1, soc: 0.8}
- {id: y2, at: P4, soc: 0.6}
- {id: y3, at: D6, soc: 0.7}
- {id: y4, at: ne, soc: 0.11}          # nearly at its reserve, so it charges first
trailers:
- {id: T1, at: P1}
- {id: T2, at: P2}
- {id: T3, at: D5}
- {id: T4, at: D4}                     # has no mission, and blocks the only cold door
- {id: T5, at: in, arrives_s: 30}
- {id: T6, at: D3}
missions:
- {id: m1, trailer: T1, stops: [{to: D1, stay_s: 30}]}
- {id: m2, trailer: T2, stops: [{to: D2, stay_s: 30}]}
- {id: m3, trailer: T3, leaves: true, stops: [{to: departure}]}
- {id: m4, trailer: T5, release_s: 30, priority: 3, stops: [{to: cold_dock, stay_s: 30}]}
- {id: m5, trailer: T6, release_s: 60, stops: [{to: parking}]}

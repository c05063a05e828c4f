version: 1
step_s: 5
handling: {hitch_s: 10, unhitch_s: 10, docking_s: 5}
yard:
  speed_mps: 5
  nodes:
  - {id: r1, kind: road, x: 0, y: 0}
  - {id: r2, kind: road, x: 50, y: 0}
  - {id: r3, kind: road, x: 50, y: 50}
  - {id: r4, kind: road, x: 0, y: 50}
  - {id: gate_in, kind: arrival, x: -25, y: 0}
  - {id: gate_out, kind: departure, x: 75, y: 0, capacity: 2}
  - {id: D1, kind: dock, x: 0, y: 75, labels: [cold_dock]}
  - {id: D2, kind: dock, x: 50, y: 75}
  - {id: P1, kind: parking, x: 0, y: -25}
  - {id: P2, kind: parking, x: 50, y: -25}
  - {id: P3, kind: parking, x: 75, y: 50}
  - {id: C1, kind: charger, x: -25, y: 50, charge_kw: 120}
  - {id: D3, kind: dock, x: 75, y: 75}
  - {id: P4, kind: parking, x: -25, y: -25}
  - {id: P5, kind: parking, x: 75, y: -25}
  - {id: P6, kind: parking, x: -25, y: 75}
  lanes:
  - {from: r1, to: r2, oneway: true}
  - {from: r2, to: r3, oneway: true}
  - {from: r3, to: r4, speed_mps: 2.5, oneway: true}
  - {from: r4, to: r1, oneway: true}
  - {from: r1, to: gate_in}
  - {from: r2, to: gate_out}
  - {from: r4, to: D1}
  - {from: r3, to: D2}
  - {from: r1, to: P1}
  - {from: r2, to: P2}
  - {from: r3, to: P3}
  - {from: r4, to: C1}
  - {from: r3, to: D3, length_m: 35}
  - {from: r1, to: P4, length_m: 35}
  - {from: r2, to: P5, length_m: 35}
  - {from: r4, to: P6, length_m: 35}
truck_defaults: {battery_kwh: 100, empty_kwh_per_km: 1, loaded_kwh_per_km: 2.2}
trucks:
- {id: y1, at: P1, soc: 0.8}
- {id: y2, at: C1, soc: 0.3}
trailers:
- {id: T1, at: P4}
- {id: T2, at: P2}
- {id: T3, at: P3}
- {id: T4, at: P5}
- {id: T5, at: gate_in}
missions:
- id: done
  trailer: T1
  leaves: true
  stops:
  - {to: cold_dock, latest_s: 400, stay_s: 20}
  - {to: departure}
- id: staying
  trailer: T2
  stops:
  - {to: D2, stay_s: 60, until_released: true}
  - {to: parking}
spec: G[0,900] !at(T3, D2)

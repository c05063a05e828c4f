# A robot, two drivers and two road trucks in one small yard. To be a driver yourself:
#   truck-fleet-planner serve mixed --state mixed.db --simulate-trucks --real-drivers
version: 1
step_s: 10
handling: {hitch_s: 15, unhitch_s: 15}
yard:
  speed_mps: 5.0
  nodes:
  - {id: nw, kind: road, x: 0, y: 0}
  - {id: n1, kind: road, x: 40, y: 0}
  - {id: n2, kind: road, x: 80, y: 0}
  - {id: ne, kind: road, x: 120, y: 0}
  - {id: se, kind: road, x: 120, y: -40}
  - {id: s2, kind: road, x: 80, y: -40}
  - {id: s1, kind: road, x: 40, y: -40}
  - {id: sw, kind: road, x: 0, y: -40}
  - {id: D1, kind: dock, x: 32, y: 25}
  - {id: D2, kind: dock, x: 48, y: 25}
  - {id: D3, kind: dock, x: 72, y: 25}
  - {id: D4, kind: dock, x: 88, y: 25}
  - {id: P1, kind: parking, x: 28, y: -65}
  - {id: P2, kind: parking, x: 40, y: -65}
  - {id: P3, kind: parking, x: 52, y: -65}
  - {id: P4, kind: parking, x: 68, y: -65}
  - {id: P5, kind: parking, x: 80, y: -65}
  - {id: P6, kind: parking, x: 92, y: -65}
  - {id: P7, kind: parking, x: 120, y: -65}
  - {id: P8, kind: parking, x: 0, y: -65}
  - {id: in, kind: arrival, x: -25, y: 0}
  - {id: out, kind: departure, x: -25, y: -40}
  - {id: C1, kind: charger, x: 145, y: 0, charge_kw: 150}
  - {id: C2, kind: charger, x: 145, y: -40, charge_kw: 150}
  lanes:
  - {from: nw, to: n1, oneway: true}
  - {from: n1, to: n2, oneway: true}
  - {from: n2, to: ne, oneway: true}
  - {from: ne, to: se, oneway: true}
  - {from: se, to: s2, oneway: true}
  - {from: s2, to: s1, oneway: true}
  - {from: s1, to: sw, oneway: true}
  - {from: sw, to: nw, oneway: true}
  - {from: n1, to: D1}
  - {from: n1, to: D2}
  - {from: n2, to: D3}
  - {from: n2, to: D4}
  - {from: s1, to: P1}
  - {from: s1, to: P2}
  - {from: s1, to: P3}
  - {from: s2, to: P4}
  - {from: s2, to: P5}
  - {from: s2, to: P6}
  - {from: se, to: P7}
  - {from: sw, to: P8}
  - {from: nw, to: in}
  - {from: sw, to: out}
  - {from: ne, to: C1}
  - {from: se, to: C2}
truck_defaults: {battery_kwh: 100, empty_kwh_per_km: 1.0, loaded_kwh_per_km: 2.2, aux_kw: 2}
trucks:
- {id: robot, at: C1, soc: 0.8}
- {id: tug1, at: P7, soc: 0.7, driver: human, breaks: [{from_s: 600, until_s: 900}]}
- {id: tug2, at: C2, soc: 0.6, driver: human}
trailers:
- {id: T1, at: P1}
- {id: T2, at: P4}
- {id: T3, at: D4}
- {id: T4, at: D2}
- {id: R1, at: in, arrives_s: 30, self_driven: true}
- {id: R2, at: in, arrives_s: 200, self_driven: true}
missions:
- {id: m1, trailer: T1, truck: tug1, stops: [{to: D1, stay_s: 120}, {to: parking}]}
- {id: m2, trailer: T2, stops: [{to: dock, stay_s: 120}, {to: parking}]}
- {id: m3, trailer: T3, truck: tug2, stops: [{to: parking}]}
- {id: m4, trailer: T4, leaves: true, stops: [{to: departure}]}
- {id: r1, trailer: R1, release_s: 30, leaves: true, stops: [{to: dock, stay_s: 120}, {to: departure}]}
- {id: r2, trailer: R2, release_s: 200, leaves: true, stops: [{to: dock, stay_s: 90}, {to: departure}]}
events:
- {at_s: 0, misplace: tug2}

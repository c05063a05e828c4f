# A ring for a ROS truck and three virtual vehicles, whose batteries these figures describe.
version: 1
step_s: 2
handling: {hitch_s: 6, unhitch_s: 6, docking_s: 4}
yard:
  speed_mps: 5
  nodes:
  - {id: r1, kind: road, x: 0, y: 0}
  - {id: r2, kind: road, x: 20, y: 0}
  - {id: r3, kind: road, x: 40, y: 0}
  - {id: r4, kind: road, x: 40, y: 20}
  - {id: r5, kind: road, x: 20, y: 20}
  - {id: r6, kind: road, x: 0, y: 20}
  - {id: P1, kind: parking, x: 0, y: -20}
  - {id: P2, kind: parking, x: 20, y: -20}
  - {id: P3, kind: parking, x: 40, y: -20}
  - {id: P4, kind: parking, x: 60, y: 20}
  - {id: S1, kind: parking, x: -20, y: 0}
  - {id: S2, kind: parking, x: 30, y: -20}
  - {id: S3, kind: parking, x: 60, y: 0}
  - {id: S4, kind: parking, x: 60, y: 40}
  - {id: D1, kind: dock, x: 0, y: 40}
  - {id: D2, kind: dock, x: 20, y: 40}
  - {id: D3, kind: dock, x: 40, y: 40}
  - {id: D4, kind: dock, x: -20, y: 40}
  - {id: C, kind: charger, x: -20, y: 20, charge_kw: 288}
  lanes:
  - {from: r1, to: r2, oneway: true}
  - {from: r2, to: r3, oneway: true}
  - {from: r3, to: r4, oneway: true}
  - {from: r4, to: r5, oneway: true}
  - {from: r5, to: r6, oneway: true}
  - {from: r6, to: r1, oneway: true}
  - {from: r1, to: P1}
  - {from: r2, to: P2}
  - {from: r3, to: P3}
  - {from: r4, to: P4}
  - {from: r1, to: S1}
  - {from: r2, to: S2}
  - {from: r3, to: S3}
  - {from: r4, to: S4}
  - {from: r6, to: D1}
  - {from: r5, to: D2}
  - {from: r4, to: D3}
  - {from: r6, to: D4}
  - {from: r6, to: C}
truck_defaults: {battery_kwh: 28.8, empty_kwh_per_km: 1, loaded_kwh_per_km: 1}
trucks:
- {id: y1, at: P1}
- {id: agv-2, at: P2}
- {id: agv-3, at: P3}
- {id: agv-4, at: P4}
trailers:
- {id: T1, at: S1}
- {id: T2, at: S2}
- {id: T3, at: S3}
- {id: T4, at: S4}
missions:
- {id: m1, trailer: T1, stops: [{to: D1, stay_s: 10}, {to: S1}]}
- {id: m2, trailer: T2, stops: [{to: D2, stay_s: 10}, {to: S2}]}
- {id: m3, trailer: T3, stops: [{to: D4}]}
- {id: m4, trailer: T4, stops: [{to: D3}]}

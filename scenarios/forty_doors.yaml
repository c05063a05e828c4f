# A one-way ring with 40 doors and 120 slots, drawn with rows.
version: 1
step_s: 5
handling: {hitch_s: 45, unhitch_s: 35, docking_s: 45}
yard:
  speed_mps: 4.5
  vehicle_length_m: 21
  nodes:
  - {id: a0, kind: road, x: 8.6, y: -30}
  - {id: a7, kind: road, x: 159.1, y: -30}
  - {id: b0, kind: road, x: 8.6, y: -100}
  - {id: b7, kind: road, x: 159.1, y: -100}
  - {id: w, kind: road, x: -30, y: -65}
  - {id: e, kind: road, x: 200, y: -65}
  - {id: gate_in, kind: arrival, x: -70, y: -65, capacity: 6}
  - {id: gate_out, kind: departure, x: 240, y: -65, capacity: 6}
  - {id: CH1, kind: charger, x: -55, y: -35, charge_kw: 150}
  - {id: CH2, kind: charger, x: -55, y: -95, charge_kw: 150}
  lanes:
  - {from: w, to: a0, oneway: true}
  - {from: a0, to: a7, oneway: true}
  - {from: a7, to: e, oneway: true}
  - {from: e, to: b7, oneway: true}
  - {from: b7, to: b0, oneway: true}
  - {from: b0, to: w, oneway: true}
  - {from: w, to: gate_in}
  - {from: e, to: gate_out}
  - {from: w, to: CH1}
  - {from: w, to: CH2}
  rows:
  - {ids: "D{n}", kind: dock, count: 40, along: [a0, a7], side: left, pitch_m: 4.3, depth_m: 30,
     speed_mps: 2, label_ranges: {cold: [1, 6], inbound: [7, 23], outbound: [24, 40]}}
  - {ids: "A{n}", kind: parking, count: 40, along: [a0, a7], side: right, pitch_m: 4.3, depth_m: 25,
     speed_mps: 2, label_ranges: {plug: [1, 12], dry: [13, 40]}}
  - {ids: "B{n}", kind: parking, count: 40, along: [b0, b7], side: left, pitch_m: 4.3, depth_m: 25,
     speed_mps: 2, labels: [dry]}
  - {ids: "C{n}", kind: parking, count: 40, along: [b0, b7], side: right, pitch_m: 4.3, depth_m: 25,
     speed_mps: 2, label_ranges: {dry: [1, 36], hazmat: [37, 40]}}
truck_defaults: {battery_kwh: 150, empty_kwh_per_km: 1.0, loaded_kwh_per_km: 2.2}
trucks:
- {id: y1, at: CH1}
- {id: y2, at: CH2}
trailers:
- {id: T1, at: gate_in}
- {id: T2, at: B12}
missions:
- {id: m1, trailer: T1, stops: [{to: cold, stay_s: 600}, {to: plug}]}
- {id: m2, trailer: T2, leaves: true, stops: [{to: outbound, stay_s: 600}, {to: departure}]}

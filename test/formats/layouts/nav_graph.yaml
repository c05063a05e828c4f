building_name: site
levels:
  L1:
    lanes:
    - [0, 1, {speed_limit: 2}]
    - [1, 0, {speed_limit: 3, door_name: shutter}]
    - [1, 2, {}]
    - [2, 1, {}]
    vertices:
    - [1.5, -2, {name: 0042, is_parking_spot: true}]
    - [11.5, -2, {name: ''}]
    - [11.5, -2, {name: plug, is_charger: true}]

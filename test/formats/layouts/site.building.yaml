name: site
reference_level_name: ground
levels:
  ground:
    fiducials:
    - [0, 0, corner]
    - [1000, 0, mast]
    measurements:
    - [0, 1, {distance: [3, 20]}]
    vertices:
    - [100, 100, 0, ""]
    - [300, 100, 0, bay, {is_parking_spot: [4, true]}]
    - [100, 400, 0, plug, {is_charger: [4, true], is_parking_spot: [4, true]}]
    - [500, 100, 0, bay, {dropoff_ingestor: [1, belt], is_charger: [4, false]}]
    lanes:
    - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 0]}]
    - [0, 2, {bidirectional: [4, true], graph_idx: [2, 0], speed_limit: [3, 1.5]}]
    - [1, 3, {bidirectional: [4, false], graph_idx: [2, 0]}]
    - [2, 3, {bidirectional: [4, true], graph_idx: [2, 1]}]
  deck:  # drawn at half the size and turned by a quarter
    fiducials:
    - [10, 10, corner]
    - [10, 510, mast]
    vertices:
    - [10, 10, 0, at_corner]
    - [10, 260, 0, half_way]
    lanes:
    - [0, 1, {bidirectional: [4, true], graph_idx: [2, 0]}]

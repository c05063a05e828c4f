# A stretch that is driven in one gear: poses in the order of driving, joined by straight lines.

float64[] x        # [m]
float64[] y        # [m]
float64[] yaw      # [rad] Where the tractor faces, also when it backs.
bool reverse       # Whether it is driven backwards.
float64 speed_mps  # [m/s] The limit, positive in either gear.

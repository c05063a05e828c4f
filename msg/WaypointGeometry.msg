# How one waypoint is driven. Poses are of the fifth wheel, and face as the tractor does.

uint64 sequence           # The waypoint's own.
PathLeg[] legs            # None for an action. One for a drive, or two if it pulls up and backs.
float64[3] end            # [m, m, rad] x, y and heading at the target node.
string kind               # Of the target: road, dock, parking, arrival, departure or charger.
float64 tolerance_m       # [m] How near to the end is near enough.
float64 tolerance_rad     # [rad]
float64[<=3] trailer_pose # [m, m, rad] The kingpin, for a hitch or an unhitch; else empty.
float64 width_m           # [m] Of the lane, or 0 if the map does not say.
string edge_id            # The map's own name for the lane in this direction, or empty.

# How the waypoints of a Route are driven. It is sent, before the Route, if anybody subscribes.

std_msgs/Header header        # As in the Route that it goes with.
string session                # As in that Route.
uint64 revision               # As in that Route.
WaypointGeometry[] waypoints  # In order.

# A truck's unfinished waypoints and how far it may go. Each route replaces the one before.

std_msgs/Header header  # When it was issued, and the frame of the waypoints.
string session          # Obey it only if this is the session in your own TruckStatus.
uint64 revision         # Obey it only if this is higher than the last one obeyed.
uint64 released         # The last sequence number that may begin. A later revision may lower it.
uint64 acknowledged     # Results up to this sequence number need not be sent again.
Waypoint[] waypoints    # In order.

# What a Route has no fields for. It is sent to a truck that has listed an ability.

string session              # As in the Route that it goes with.
uint64 revision             # As in that Route.
WaypointDetail[] waypoints  # A charge that is not listed may draw its charger's full power.

# Goes with the Route of the same session and revision, for a truck that lists an ability.

string session
uint64 revision
WaypointDetail[] waypoints  # A charge that is not listed may draw its charger's full power.

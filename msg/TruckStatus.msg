# A truck's whole progress on its route. Send it on every change, and at least once a second.

builtin_interfaces/Time stamp         # When it was sent.
string session                        # Any text that is new each time the truck's software starts.
uint64 counter                        # Rises with each status of a session.
uint64 revision                       # The newest route obeyed; 0 before the first.
string node                           # Id of the last node reached; empty if unknown.
string trailer                        # Id of the hitched trailer, or empty.
uint64 active                         # Sequence number under way; 0 while standing still.
builtin_interfaces/Time active_since  # When that waypoint began.
WaypointResult[] results              # Every result not yet acknowledged, oldest first.
string fault                          # Why the truck cannot go on; empty while it is well.

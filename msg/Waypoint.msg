# One thing for a truck to do: a drive to a node, or an action at it.

uint8 DRIVE=0
uint8 HITCH=1
uint8 UNHITCH=2
uint8 CHARGE=3

uint64 sequence                # Counts a truck's waypoints from 1, across all its routes.
uint8 action                   # One of the constants above.
string source                  # Id of the node where it begins.
string target                  # Id of the node where it ends; differs only for a drive.
float64 x                      # [m] Position of the target in the route's frame.
float64 y                      # [m]
builtin_interfaces/Time start  # An estimate. Only Route.released says when to begin.
builtin_interfaces/Time end    # An estimate.
float64 duration_s             # [s] The least time that it takes; for a charge, how long to charge.
string trailer                 # Id of the trailer that is hitched, hauled or unhitched, or empty.

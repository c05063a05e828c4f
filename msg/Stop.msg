# A place where a trailer must stand for a while. Times are yard time: see PlannerState.

float64 NO_DEADLINE=-1.0

string to              # A node's id, a kind of node or a label.
float64 earliest_s     # [s] The stay counts from no sooner than this.
float64 latest_s -1.0  # [s] The stop is on time if its stay begins by then; or NO_DEADLINE.
float64 stay_s         # [s] How long the trailer stands there.
bool until_released    # The stay ends on a release_trailer call, and stay_s is only an estimate.

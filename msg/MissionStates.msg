# Every open mission, and those that ended last.

builtin_interfaces/Time stamp  # When this was sent.
float64 now_s                  # [s] The same instant in yard time.
bool paused                    # The fleet is paused.
bool settled                   # No mission is open, no trailer hitched and no truck about to move.
string stall                   # Why open work makes no progress, or empty.
MissionState[] missions        # Missions and formulas.

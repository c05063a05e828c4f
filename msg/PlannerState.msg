# The planner's pulse, sent many times a second while anything listens.

builtin_interfaces/Time stamp  # When this was sent.
float64 now_s                  # [s] The same instant in yard time, which missions are written in.
bool ready                     # The solver is loaded and every truck's status is coming in.
bool solving                   # A replan is under way.
float64 solving_since_s        # [s] Yard time at which it began.

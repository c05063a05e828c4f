# How a waypoint ended.

uint64 sequence                # The waypoint's sequence number.
builtin_interfaces/Time start  # When it began.
builtin_interfaces/Time end    # When it ended.
string failure                 # Why it failed, leaving all as it was before; empty on success.

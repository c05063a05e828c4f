# Where one mission or formula has got to.

string WAITING=waiting
string FETCHING=fetching
string HAULING=hauling
string STAYING=staying
string DONE=done
string CANCELLED=cancelled
string FAILED=failed

string id           # As submitted.
string phase        # One of the constants above.
string trailer      # Empty for a formula.
uint32 stops_done   # How many of its stops are over.
uint32 stops        # How many it has.
float64 priority    # Its weight.
string truck        # The truck that works on it, or empty.
float64 expected_s  # [s] Yard time of reaching the current stop, then of ending its stay; or NaN.
string reason       # Why it waits or failed, or empty.

# A time during which a rule did not hold.

string trailer   # For which trailer; empty if the rule has no selector.
float64 from_s   # [s] Yard time of the first step at which it was false.
float64 until_s  # [s] That of the last such step, or NaN while the breach lasts.

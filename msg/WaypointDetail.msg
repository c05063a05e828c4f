# What a Waypoint does not say.

uint64 sequence  # The waypoint's own.
float64 kw       # [kW] The most power that this charge may draw.

# A stop that may change its trailer's attributes.

Stop stop         # Where, when and for how long.
Attribute[] sets  # These change when the stay ends.

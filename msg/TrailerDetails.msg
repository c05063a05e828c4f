# Every trailer that has arrived and not left, with its attributes. Sent on each change.

builtin_interfaces/Time stamp  # When this was sent.
TrailerDetail[] trailers       # In no particular order.

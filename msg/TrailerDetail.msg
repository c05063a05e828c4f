# A trailer with its attributes.

TrailerState state      # Where it is, as on the trailers topic.
Attribute[] attributes  # What it is now.

"""The yard, its fleet, missions and plans as frozen data, with no I/O."""

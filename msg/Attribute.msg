# One thing that the site says about a trailer, such as type: reefer.

string key    # Named by the site.
string value  # Any text that is not empty.

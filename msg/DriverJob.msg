# What the driver of one truck is to do. Times are yard seconds, and NaN if there is none.
# A driver answers through send_command, with ReportJob and SetDuty.
string truck         # its id
bool road_truck      # a carrier's own, under its trailer's id
bool signed_on       # whether the driver has signed on
bool by_phone        # the driver confirms milestones; else the truck reports its own progress
string absent        # why the driver gets no work until heard from
uint32 number        # the job's, or 0 if there is none
string kind          # haul, shunt or charge
string trailer       # to fetch; empty for a charge
string source        # the node at which the job begins
string target        # the node at which it ends
string mission       # that it serves, if any
string awaits        # the milestone to confirm next: hitched, dropped, plugged_in, or empty
string wait          # why not to go into the place of that milestone yet
float64 expected_s   # when the trailer should be down, or the truck at the charger
string[] way         # the nodes that the plan has the truck pass
string wait_at       # where to park, with no job
string next_trailer  # what is likely to follow; it is no order yet
string next_target   # where that is likely to go
float64 off_from_s   # the time off that is under way, or else the next
float64 off_until_s  # when that time off ends
float64 entered_s    # when a road truck came through the gate

"""The checks that raise alarms, and the interlock that turns alarms into a run permit."""

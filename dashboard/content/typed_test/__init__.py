"""A test that is typed at the rig: its draft, the form of its rig, and what its readings show so far."""

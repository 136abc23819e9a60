"""From readings to verdicts: what all kinds of test share."""

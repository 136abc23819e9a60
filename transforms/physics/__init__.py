"""Head, power, flow and NPSH from readings, and the affinity laws."""

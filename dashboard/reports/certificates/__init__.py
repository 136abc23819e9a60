"""Documents for a customer. They name only what is listed here: no attribute, path, finding or advice gets in."""

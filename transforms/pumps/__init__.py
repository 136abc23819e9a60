"""Which tests are one pump, what people decided about it, and its status. No other place works out a status."""

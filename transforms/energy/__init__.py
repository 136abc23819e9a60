"""Energy law: the EU's minimum efficiency index and the US pump energy index, estimated from tests."""

"""Each pump against its peers: the reference curve of its model, from production alone."""

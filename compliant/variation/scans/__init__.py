"""From a scan of one face of a part to the deviation of the part's mesh."""

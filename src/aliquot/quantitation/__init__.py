"""From peaks to amounts, and from a sample's injections to its one value."""

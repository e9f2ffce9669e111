"""What happens in front of the meters: the network, its power flow, and the limits on what homes may feed in."""

"""From the parameters to the halo's speeds and the events that each speed causes."""

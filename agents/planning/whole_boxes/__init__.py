"""From a continuous plan to one that cuts no box."""

"""Expected cost-to-go over delays, cancellations and traffic: the features of policy format 2."""

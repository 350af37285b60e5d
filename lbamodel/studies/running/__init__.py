"""How a study's fits are run, on one machine or a cluster, and resumed."""

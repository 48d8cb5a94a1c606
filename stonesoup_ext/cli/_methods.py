"""The names of the trackers that ``track`` builds, apart so that ``--help`` imports little."""

METHODS = ("msmsda", "msmsda-joint", "lsq", "pnnf", "batch-gnn", "nn", "gnn", "pda", "jpda")
DEFAULT_METHOD = "msmsda-joint"

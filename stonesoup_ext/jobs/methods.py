"""The names of the jobs' methods, apart so that ``--help`` imports little."""

STOCK_METHODS = ("nn", "gnn", "pda", "jpda")
METHODS = ("msmsda", "msmsda-joint", "lsq", "pnnf", "batch-gnn", *STOCK_METHODS, "pmbm")
DEFAULT_METHOD = "msmsda-joint"
#: It takes a whole recording, and is the default when no setting is given.
LINK = "link"

GROUPING_METHODS = ("likelihood", "gnn", "nn", "single")
USUAL_CLOCK_OFFSET = 20.0

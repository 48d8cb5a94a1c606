"""The names of the methods, apart so that ``--help`` imports little."""

_USUAL = ("nn", "gnn", "pda", "jpda")
#: Stone Soup's further trackers. Its ``jpda`` here is ``jpda-ehm2`` too: exact, and its quickest.
RIVALS = ("jpda-ehm2", "jpda-lbp", "mfa", "gm-phd")
STOCK_METHODS = (*_USUAL, *RIVALS)
METHODS = ("msmsda", "msmsda-joint", "lsq", "pnnf", "batch-gnn", *_USUAL, "pmbm")
DEFAULT_METHOD = "msmsda-joint"
#: It takes a whole recording, and is the default when no setting is given.
LINK = "link"
NAMES = (LINK, *METHODS, *RIVALS)

GROUPING_METHODS = ("likelihood", "gnn", "nn", "single")

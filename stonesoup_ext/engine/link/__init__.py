"""Link a whole recording, with a model that is learned from it."""

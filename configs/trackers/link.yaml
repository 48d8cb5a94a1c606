# Links a whole recording, and learns what it needs from it. Give it a detector, and iterate.
!stonesoup_ext.tracker.link.LinkTracker
- detector: null

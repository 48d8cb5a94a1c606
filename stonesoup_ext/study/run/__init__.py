"""Running a study: simulating, tracking, scoring, and saving each run."""

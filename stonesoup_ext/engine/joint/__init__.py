"""Joint association of whole sequences of detections."""

"""Multi-scan multi-space data association, on the multirate Haar filter."""

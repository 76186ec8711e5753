"""Results as figures and pages, in English or Indonesian."""

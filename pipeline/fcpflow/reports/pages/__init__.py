"""One-file pages that work offline."""
